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

// restartedUnexpectedly lists the nodes that joined after the first cycle, and have no known fault.
func (t *taskChecker) restartedUnexpectedly() (nodes []string) {
	for node, cycles := range t.resumed {
		if slices.Max(cycles) > t.first && !t.faults.ever(node) {
			nodes = insertSorted(nodes, node)
		}
	}
	return nodes
}

// isKilled reports whether a node had been killed, and had not yet restarted, in the given cycle.
func (t *taskChecker) isKilled(node string, number int64) bool {
	return slices.ContainsFunc(t.faults[node], func(f record.Fault) bool {
		return f.Kills && f.From-maxUnflushedTime < t.start(number+1) &&
			!slices.ContainsFunc(t.resumed[node], func(c int64) bool { return c <= number && t.start(c) >= f.From })
	})
}

// attributeOmissions finds out why correct nodes did not do their part in a cycle.
func (t *taskChecker) attributeOmissions(c *cycle, number int64) {
	for _, skip := range c.skips {
		if !slices.Contains(c.excused, skip.node) {
			t.attribute(skip, number)
		}
	}
	for _, miss := range c.misses {
		if miss.cause != "" {
			t.attribute(miss, number)
		}
	}
}

// attribute counts a failure of a node's app as evidence against the node. For any other omission that no
// fault explains, it blames a slow host. The simulator has none, so there the omission is a failure.
func (t *taskChecker) attribute(o omission, number int64) {
	appFailed := o.cause == record.CauseAppError || o.cause == record.CauseAppPanic ||
		o.cause == record.CauseRepeats || o.cause == record.CauseAppTimeout && t.simulated()
	switch {
	case appFailed:
		t.evidence.add(evidenceKey{observer: o.node, sender: o.node, cause: o.cause, task: t.index}, 1)
	case t.explainedByFault(o.node, number):
	case t.simulated():
		t.failure.keepEarliest(number, o.node+" had no fault, and took no part: "+o.cause)
	default:
		t.markLate(number, o.node, "took no part: "+o.cause, 0)
	}
}
