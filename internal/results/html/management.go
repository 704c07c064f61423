package html

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/xtplan/xtplan/internal/results/checker"
)

func managementFacts(m *checker.Management) []fact {
	facts := []fact{
		{Name: "Tables installed", Value: fmt.Sprint(m.Installs)},
		{"Proved faulty", cmp.Or(strings.Join(m.Proved, ", "), "nobody"), len(m.Proved) > 0},
		{"Breaches", fmt.Sprint(len(m.Violations)), len(m.Violations) > 0},
	}
	if len(m.Behind) > 0 {
		facts = append(facts, fact{"Still behind", strings.Join(m.Behind, ", "), true})
	}
	return facts
}

func managementSection(m *checker.Management) section {
	breaches := newTable("Breaches", "breach")
	for _, text := range m.Violations {
		breaches.add(text)
	}
	log := newTable("Log", "at_ns", "entry", "says")
	for _, e := range m.Log {
		log.add(e.At, e.Kind, e.Text)
	}
	requests := newTable("Requests", "at_ns", "by", "request", "outcome", "took_ns")
	for _, q := range m.Requests {
		requests.add(q.At, q.By, q.Request, cmp.Or(q.Outcome, "no answer"), orBlank(q.Took))
	}
	return section{
		Title: "Managers",
		Text: "The log is the correct managers' copy. " +
			"A breach is an event that the managers' vote should have prevented.",
		Tables: []table{breaches, log, requests},
	}
}
