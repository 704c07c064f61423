package checker

import (
	"cmp"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Recovery is a spell in which a replica had no state, and so was silent.
type Recovery struct {
	Node  string `json:"node"`
	Cause string `json:"cause"`
	From  int64  `json:"from_cycle"`
	// Rejoined is the first cycle in which it took part again, and Source says
	// where its state came from. Both are left out if it never did.
	Rejoined int64  `json:"rejoined_cycle,omitempty"`
	Source   string `json:"source,omitempty"`
}

// mostRecoveries bounds the list for each task. SilentCycles counts them all.
const mostRecoveries = 1000

// lostTail is how much of its record a killed agent may not have written.
const lostTail = 250 * time.Millisecond

// follow takes the events of losing and getting a state, also those of faulty
// nodes. One node's come in order.
func (t *tally) follow(e *record.Event) {
	list := &t.counts.Recoveries
	switch e.Kind {
	case record.Resumed:
		t.resumed[e.Node] = append(t.resumed[e.Node], e.Cycle)
	case record.Silenced:
		if len(*list) < mostRecoveries {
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

func (t *tally) recoveries() []Recovery {
	sorted := append([]Recovery{}, t.counts.Recoveries...)
	slices.SortStableFunc(sorted, func(a, b Recovery) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.Node, b.Node))
	})
	return sorted
}

// harmed reports whether a fault that was put in explains why a replica has no state.
func (t *tally) harmed(node string, number int64) bool {
	return t.noisy || slices.ContainsFunc(t.faults[node], func(f record.Fault) bool {
		return f.From <= t.start(number)
	})
}

// dead reports whether a node had been killed, and had not yet come back.
func (t *tally) dead(node string, number int64) bool {
	return slices.ContainsFunc(t.faults[node], func(f record.Fault) bool {
		return f.Kills && f.From-lostTail < t.start(number+1) &&
			!slices.ContainsFunc(t.resumed[node], func(c int64) bool { return c <= number && t.start(c) >= f.From })
	})
}

// excuse makes a cycle late if the host may be why a node took no part in it.
// An app's error or panic, or repeats that differ, are the node's own fault.
func (t *tally) excuse(c *cycle, e *record.Event) {
	switch {
	case e.Cause == record.CauseAppError, e.Cause == record.CauseAppPanic, e.Cause == record.CauseRepeats:
		t.seen.testimonies.add(&record.Event{Node: e.Node, Peer: e.Node, Task: e.Task}, e.Cause, 1)
	case !t.harmed(e.Node, e.Cycle):
		t.late(c, e.Node, "took no part: "+e.Cause, 0)
	}
}
