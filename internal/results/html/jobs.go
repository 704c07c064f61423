package html

import (
	"strings"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/results/report"
)

func jobsSection(all []checker.Job) section {
	results := newTable("Results", "job", "tasks", "due", "delivered", "wrong", "reassigned", "recovered_chunks",
		"computing_per_result_ns", "verifying_per_result_ns", "leaders_replaced")
	barred := newTable("Barred executors", "job", "executor", "caught_at")
	text := []string{"Times are for each result, summed over the correct workers."}
	for _, j := range all {
		text = append(text, report.JobWarnings(j)...)
		results.add(j.Name, j.Ordered, j.Due, j.Delivered, j.Wrong, j.Reassigned, j.Recovered,
			orBlank(j.PerResult(record.Computing)), orBlank(j.PerResult(record.Verifying)),
			strings.Join(j.Deposed, ", "))
		for _, c := range j.Barred {
			barred.add(j.Name, c.Name, c.For)
		}
	}
	return section{Title: "Jobs", Text: strings.Join(text, " "), Tables: []table{results, barred}}
}
