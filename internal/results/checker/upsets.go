package checker

import (
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// upset is what is known of one replica's spoiled executions.
type upset struct {
	cycle           int64
	states, outputs []record.Digest // of that cycle
	tainted         bool            // it went on from a spoiled state
}

// spoiled reports whether an event is a commit that rests on a spoiled
// execution. Such a replica is faulty until it takes another state. One node's
// events come in order.
func (t *tally) spoiled(e *record.Event) bool {
	u := t.upsets[e.Node]
	switch {
	case e.Kind == record.Upset:
		if u == nil {
			u = new(upset)
			t.upsets[e.Node] = u
		}
		if u.cycle != e.Cycle {
			*u = upset{cycle: e.Cycle, tainted: u.tainted}
		}
		u.states = append(u.states, e.State)
		u.outputs = append(u.outputs, e.Output)
	case u == nil:
	case e.Kind == record.Rejoined && e.Cause != record.CauseOwn:
		u.tainted = false
	case e.Kind == record.Committed:
		now, before := u.cycle == e.Cycle, u.tainted
		u.tainted = !e.Adopted && (before || now && e.State != stateless && slices.Contains(u.states, e.State))
		return before || u.tainted || now && slices.Contains(u.outputs, e.Output)
	}
	return false
}

var stateless = record.Sum([]byte{})
