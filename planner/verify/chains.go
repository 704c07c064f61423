package verify

import (
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// checkChain checks that a task gets the output of the same cycle of the task that it follows,
// and that its bound counts from the chain's first sensors.
func (c timelineChecker) checkChain() {
	t := c.task
	if t.After == "" {
		return
	}
	before := c.taskByName[t.After]
	committed := before.Round(plan.Output).Send.From
	if before.Early {
		committed = before.Execute.To
	}
	if ready := before.Offset + committed; t.Offset < ready {
		c.failTimeline("has its input sent at %s, but %q has its output only at %s", t.Offset, before.Name, ready)
	}
	first := before
	for first.After != "" {
		first = c.taskByName[first.After]
	}
	if bound := t.Offset - first.Offset + t.Bound; t.ChainBound != bound {
		c.failTimeline("gives its chain a bound of %s, but from the sensors of %q it takes %s",
			t.ChainBound, first.Name, bound)
	}
}

// endToEnd returns the time that the task's deadline limits.
func (c timelineChecker) endToEnd() time.Duration {
	if c.task.After != "" {
		return c.task.ChainBound
	}
	return c.task.Bound
}

// isUnsent reports whether a round is the output of a task without actuators, which has no frames.
func (c timelineChecker) isUnsent(r *plan.Round) bool {
	return r.Kind == plan.Output && len(c.spec.Actuators) == 0
}
