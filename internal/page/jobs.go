package page

import (
	"strings"

	"github.com/xtplan/xtplan/internal/check"
	"github.com/xtplan/xtplan/internal/record"
)

func jobs(all []check.Job) section {
	results := newTable("Results", "job", "tasks", "due", "delivered", "wrong", "reassigned", "recovered_chunks", "computing_ns", "verifying_ns", "leaders_replaced")
	barred := newTable("Barred executors", "job", "executor", "caught_at")
	for _, j := range all {
		results.add(j.Name, j.Ordered, j.Due, j.Delivered, j.Wrong, j.Reassigned, j.Recovered,
			orBlank(j.Spent[record.Computing]), orBlank(j.Spent[record.Verifying]), strings.Join(j.Deposed, ", "))
		for _, c := range j.Cheats {
			barred.add(j.Name, c.Name, c.For)
		}
	}
	return section{Title: "Jobs", Text: "Times are for the whole run, summed over the correct workers.", Tables: []table{results, barred}}
}
