package checker

import (
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/results/record"
)

func TestASlowVerdictNamesTheNodeThatRestarted(t *testing.T) {
	for _, restarted := range []bool{true, false} {
		run := testRun()
		events := cleanEvents(on("a1", record.Acted, 10, 19, func(e *record.Event) { e.Kind = "" }))
		if restarted {
			events = append(events, record.Event{Node: "a1", Kind: record.Resumed, Cycle: 20})
		}
		checker := New(run, nil)
		for _, e := range events {
			checker.Add(&e)
		}
		r := checker.Finish(record.End{At: run.End()})
		named := slices.ContainsFunc(r.Reasons, func(s string) bool { return strings.Contains(s, "a1 restarted") })
		if r.Verdict != HostTooSlow || named != restarted {
			t.Errorf("restarted: %t; the verdict is %q, for the reasons %q", restarted, r.Verdict, r.Reasons)
		}
	}
}
