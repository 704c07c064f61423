package checker

import (
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// upsetState tracks the executions of one replica in which the simulator flipped bits.
type upsetState struct {
	cycle           int64           // the latest cycle with an upset
	states, outputs []record.Digest // the corrupted results in that cycle
	corrupted       bool            // the replica's state derives from a corrupted one
}

// trackUpsets reports whether an event is a commit that derives from a corrupted execution.
// Such a replica counts as faulty until it copies another state. The function relies on
// each node's events being in order.
func (t *taskChecker) trackUpsets(e *record.Event) bool {
	u := t.upsets[e.Node]
	switch {
	case e.Kind == record.Upset:
		if u == nil {
			u = new(upsetState)
			t.upsets[e.Node] = u
		}
		if u.cycle != e.Cycle {
			*u = upsetState{cycle: e.Cycle, corrupted: u.corrupted}
		}
		u.states = append(u.states, e.State)
		u.outputs = append(u.outputs, e.Output)
	case u == nil:
	case e.Kind == record.Rejoined && e.Cause != record.CauseOwn:
		u.corrupted = false
	case e.Kind == record.Committed:
		now, before := u.cycle == e.Cycle, u.corrupted
		u.corrupted = !e.Adopted && (before || now && e.State != emptyStateDigest && slices.Contains(u.states, e.State))
		return before || u.corrupted || now && slices.Contains(u.outputs, e.Output)
	}
	return false
}

// emptyStateDigest is the digest of a stateless task's state, which an upset cannot change.
var emptyStateDigest = record.Sum([]byte{})
