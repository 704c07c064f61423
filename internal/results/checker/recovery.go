package checker

import (
	"cmp"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Recovery is an interval in which a replica had no state, and so was silent.
type Recovery struct {
	Node  string `json:"node"`
	Cause string `json:"cause"`
	From  int64  `json:"from_cycle"`
	// Rejoined is the first cycle in which it took part again, and Source says
	// where its state came from. Both are left out if it never did.
	Rejoined int64  `json:"rejoined_cycle,omitempty"`
	Source   string `json:"source,omitempty"`
}

// maxRecoveries limits the number of recoveries listed for each task. SilentCycles still counts them all.
const maxRecoveries = 1000

// maxUnflushedTime is how much of the end of its record a killed agent may not have written.
const maxUnflushedTime = 250 * time.Millisecond

// trackRecovery processes the events of losing and regaining a state, including those of
// faulty nodes. It relies on each node's events being in order.
func (t *taskChecker) trackRecovery(e *record.Event) {
	list := &t.counts.Recoveries
	switch e.Kind {
	case record.Resumed:
		t.resumed[e.Node] = append(t.resumed[e.Node], e.Cycle)
	case record.Silenced:
		if len(*list) < maxRecoveries {
			*list = append(*list, Recovery{Node: e.Node, Cause: e.Cause, From: e.Cycle})
		}
	case record.Rejoined:
		for i := len(*list) - 1; i >= 0; i-- {
			if r := &(*list)[i]; r.Node == e.Node {
				if r.Source == "" {
					r.Rejoined, r.Source = e.Cycle, e.Cause
				}
				return
			}
		}
	}
}

func (t *taskChecker) recoveries() []Recovery {
	sorted := append([]Recovery{}, t.counts.Recoveries...)
	slices.SortStableFunc(sorted, func(a, b Recovery) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.Node, b.Node))
	})
	return sorted
}

// explainedByFault reports whether an injected fault explains why a replica has no state.
func (t *taskChecker) explainedByFault(node string, number int64) bool {
	return t.hasRandomFaults || slices.ContainsFunc(t.faults[node], func(f record.Fault) bool {
		return f.From <= t.start(number)
	})
}

// isKilled reports whether a node had been killed, and had not yet restarted, in the given cycle.
func (t *taskChecker) isKilled(node string, number int64) bool {
	return slices.ContainsFunc(t.faults[node], func(f record.Fault) bool {
		return f.Kills && f.From-maxUnflushedTime < t.start(number+1) &&
			!slices.ContainsFunc(t.resumed[node], func(c int64) bool { return c <= number && t.start(c) >= f.From })
	})
}

// attributeSkippedCycle marks a cycle as late if a slow host may be why a node skipped it.
// An app's error or panic, or repeats that differ, count as evidence against the node instead.
func (t *taskChecker) attributeSkippedCycle(c *cycle, e *record.Event) {
	switch {
	case e.Cause == record.CauseAppError, e.Cause == record.CauseAppPanic, e.Cause == record.CauseRepeats:
		t.observed.evidenceCounts.add(&record.Event{Node: e.Node, Peer: e.Node, Task: e.Task}, e.Cause, 1)
	case !t.explainedByFault(e.Node, e.Cycle):
		t.markLate(c, e.Node, "took no part: "+e.Cause, 0)
	}
}
