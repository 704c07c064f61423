package protospec

import (
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// LastSend returns the latest time in a cycle for which a round's send is scheduled. That is the
// start of its send window, except that the outputs of a task which decides early may leave sooner.
func LastSend(t *plan.Task, round int) time.Duration {
	if t.Early && t.Rounds[round].Kind == plan.Output {
		return t.Execute.To
	}
	return t.Rounds[round].Send.From
}
