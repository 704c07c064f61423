package protospec

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Senders lists the nodes that send in a task's first round: its sensors, or the replicas of the task that it follows.
func Senders(spec *topology.Task, t *plan.Task) []string {
	if t.After != "" {
		return t.Senders
	}
	return spec.Sensors
}

// Handover returns the time in a task's cycle from which its output can be sent to the tasks that follow it.
func Handover(t *plan.Task) time.Duration {
	return LastSend(t, slices.IndexFunc(t.Rounds, func(r plan.Round) bool { return r.Kind == plan.Output }))
}

// Lead returns the time from the send of the chain's first sensors to the start of a task's own
// cycle. It is 0 unless the task follows another.
func Lead(t *plan.Task) time.Duration { return t.EndToEnd() - t.Bound }

// OwnDeadline returns a task's deadline as a time in its own cycle.
func OwnDeadline(t *plan.Task) time.Duration { return t.Deadline - Lead(t) }
