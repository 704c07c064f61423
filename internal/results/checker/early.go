package checker

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// Early holds the results of a task that may decide early.
type Early struct {
	// Cycles counts the cycles in which every correct replica that took part decided before the close.
	Cycles int64 `json:"cycles"`
	// Share is their part of all cycles, from 0 to 1.
	Share float64 `json:"share"`
	// Overturned counts the times that a sensor's value changed after a correct replica had decided on it.
	Overturned int64 `json:"overturned"`
}

// lastOutputSend returns when the outputs are scheduled if the replicas decide at the close.
func (t *taskChecker) lastOutputSend() time.Duration {
	if t.Early {
		return t.Execute.To
	}
	return t.Round(plan.Output).Send.From
}

// sendsEarly reports whether a round's sends have no fixed time.
func (t *taskChecker) sendsEarly(round int) bool {
	return t.Early && t.Rounds[round].Kind == plan.Output
}

func (t *taskChecker) countEarlyDecisions(c *cycle) {
	waited := slices.ContainsFunc(c.commits, func(x commit) bool { return x.early <= 0 })
	if len(c.commits) > 0 && !waited {
		t.early.Cycles++
	}
}

// completerOfQuorum returns the commit whose output is taken to have completed the quorum of an actuator
// that acted at the given time. A faulty replica's output may have been part of that quorum, so it passes
// over the outputs that had not left by then.
func (t *taskChecker) completerOfQuorum(c *cycle, acted time.Duration) *commit {
	slices.SortFunc(c.commits, func(a, b commit) int {
		return cmp.Or(cmp.Compare(b.early, a.early), cmp.Compare(a.node, b.node))
	})
	i := min(max(1, t.Quorum), len(c.commits)) - 1
	for i > 0 && t.lastOutputSend()-c.commits[i].early > acted {
		i--
	}
	return &c.commits[i]
}

// addOverturned fails the run. No slow host explains the event: a gate let a second value pass, or a frame was changed.
func (t *taskChecker) addOverturned(e *record.Event) {
	t.early.Overturned++
	t.failure.keepEarliest(e.Cycle, fmt.Sprintf(
		"%s decided early, and later frames changed the value of %s; check the gates of its entry switches",
		e.Node, e.Peer))
}
