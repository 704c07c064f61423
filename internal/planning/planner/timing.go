package planner

import (
	"errors"
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// ErrPeriodTooShort is wrapped by Route's error when one cycle's receive window
// would overlap the next one's, so that not even a late plan can run.
var ErrPeriodTooShort = errors.New("the period is too short")

func (d *draft) latencies(task int) timeline.Latencies { return latenciesOf(d.tasks[task]) }

func latenciesOf(streams []*stream) timeline.Latencies {
	latencies := timeline.Latencies{}
	for _, s := range streams {
		latencies[s.kind] = max(latencies[s.kind], s.latency())
	}
	return latencies
}

// spec returns the task as it is planned, with NoRejoin set if the rejoin round does not fit.
func (d *draft) spec(task int) *topology.Task {
	spec := d.topo.Tasks[task]
	spec.NoRejoin = spec.NoRejoin || d.noRejoin[task]
	return &spec
}

// rejoinFits reports whether the optional state exchange ends before the next cycle needs it.
// Under an eager protocol the exchange is not optional. Placement does not affect the result,
// because it shifts everything after the input round equally.
func rejoinFits(cycle *plan.Task) bool {
	return protocols.Of(cycle.Protocol).Eager || dispersalOverrun(cycle) < 0
}

func (d *draft) timeline(task int) plan.Task {
	return timeline.Build(d.topo, d.spec(task), d.latencies(task))
}

// agreementCap returns the largest agreement latency with which a task's own bound meets the deadline,
// or -1. It bisects, and so assumes only that the bound never decreases as the latency grows.
func (d *draft) agreementCap(index int, deadline time.Duration) time.Duration {
	task, latencies := d.spec(index), d.latencies(index)
	meets, misses := time.Duration(-1), deadline+1
	for misses-meets > 1 {
		middle := meets + (misses-meets)/2
		latencies[plan.Agreement] = middle
		cycle := timeline.Build(d.topo, task, latencies)
		if cycle.Bound <= deadline && overlappingRound(&cycle) == nil {
			meets = middle
		} else {
			misses = middle
		}
	}
	return meets
}

// overlappingRound returns a round whose receive window overlaps that of the next cycle, or nil.
func overlappingRound(task *plan.Task) *plan.Round {
	for i, round := range task.Rounds {
		if round.Receive.To-round.Receive.From >= task.Period {
			return &task.Rounds[i]
		}
	}
	return nil
}

func checkWindows(task *plan.Task) error {
	round := overlappingRound(task)
	if round == nil {
		return nil
	}
	width := round.Receive.To - round.Receive.From
	return fmt.Errorf("task %q: %w: the receive window of its %s round lasts %s "+
		"and would overlap the next cycle's, %s later; "+
		"lengthen the period and the deadline to %s, or shorten the delays",
		task.Name, ErrPeriodTooShort, round.Name, units.Duration(width), units.Duration(task.Period),
		units.Duration(max(task.Bound, width+1)))
}
