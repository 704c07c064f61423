package html

import (
	"cmp"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/results/report"
)

func findingsSection(r *checker.Report) section {
	suspects := newTable("Suspects", "suspect", "cycles", "evidence", "senders", "witnesses")
	for _, s := range r.Suspects {
		suspects.add(s.Name, s.Cycles, s.Evidence, strings.Join(s.Senders, ", "), strings.Join(s.Witnesses, ", "))
	}
	unconfirmed := newTable("Unconfirmed evidence", "against", "cycles", "evidence", "senders", "witnesses")
	for _, s := range r.Unconfirmed {
		unconfirmed.add(s.Name, s.Cycles, s.Evidence, strings.Join(s.Senders, ", "), strings.Join(s.Witnesses, ", "))
	}
	text := "What the nodes observed while they were correct."
	if len(r.Unconfirmed) > 0 {
		text += " " + report.UnconfirmedNote
	}
	silent := newTable("Silent replicas", "task", "replica", "cause", "from_cycle", "rejoined_cycle", "state_from")
	for _, t := range r.Tasks {
		for _, recovery := range t.Recoveries {
			var rejoined any = ""
			if recovery.Source != "" {
				rejoined = recovery.Rejoined
			}
			silent.add(t.Name, recovery.Node, recovery.Cause, recovery.From, rejoined,
				cmp.Or(recovery.Source, "never rejoined"))
		}
	}
	s := r.Suggested
	columns := []any{"send_delay_ns", "switch_delay_ns", "cross_link_delay_ns", "clock_skew_ns"}
	suggested := []any{s.SendDelay, s.SwitchDelay, s.CrossLinkDelay}
	if r.DerivesTiming() {
		columns = []any{"send_delay_ns", "switch_latency_ns", "clock_skew_ns"}
		suggested = suggested[:2]
	}
	delays := newTable("Delays that this run would have met, with 10% to spare", columns...)
	clocks := newTable("Clocks", "node", "or", "offset_at_least_ns", "offset_at_most_ns", "clock_skew_ns")
	if r.Fabric == record.Hosts && len(r.Clocks) > 0 {
		delays.add(append(suggested, s.ClockSkew)...)
		for _, c := range r.Clocks {
			clocks.add(c.Node, c.Or, c.AtLeast, c.AtMost, r.ClockSkew)
		}
		if slices.ContainsFunc(r.Clocks, func(c checker.Clock) bool { return c.Or != "" }) {
			text += " " + report.UndecidedClockNote
		}
	} else if r.Fabric != record.Simulator && len(r.Clocks) > 0 {
		delays.add(append(suggested, "")...)
	}
	return section{
		Title:  "Findings",
		Text:   text,
		Tables: []table{suspects, unconfirmed, silent, delays, clocks},
	}
}
