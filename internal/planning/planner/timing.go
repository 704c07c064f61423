package planner

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// ErrPeriodTooShort is wrapped by Route's error when one cycle's receive window
// would overlap the next one's, so that not even a late plan can run.
var ErrPeriodTooShort = errors.New("the period is too short")

func (d *draft) latencies(task int) timeline.Latencies {
	latencies := timeline.Latencies{}
	for _, s := range d.tasks[task] {
		latencies[s.kind] = max(latencies[s.kind], s.latency)
	}
	return latencies
}

// spec is a task as it is planned: without rejoining, if that does not fit.
func (d *draft) spec(task int) *topology.Task {
	spec := d.topo.Tasks[task]
	spec.NoRejoin = spec.NoRejoin || d.noRejoin[task]
	return &spec
}

// roomToRejoin is false if the round of states, which the protocol can do
// without, would run into the next cycle. No placement changes that, as it moves
// all that follows the input alike.
func roomToRejoin(cycle *plan.Task) bool {
	return cycle.Protocol == topology.IGOR || overrun(cycle) < 0
}

func (d *draft) timeline(task int) plan.Task {
	return timeline.Lay(d.topo, d.spec(task), d.latencies(task))
}

// agreementCap is the largest agreement latency with which a task keeps its
// deadline, or -1. It bisects, so as to assume nothing of the timeline but that
// its bound never falls.
func (d *draft) agreementCap(index int) time.Duration {
	task, latencies := d.spec(index), d.latencies(index)
	keeps, misses := time.Duration(-1), task.Deadline+1
	for misses-keeps > 1 {
		middle := keeps + (misses-keeps)/2
		latencies[plan.Agreement] = middle
		if cycle := timeline.Lay(d.topo, task, latencies); cycle.Bound <= cycle.Deadline && overlapping(&cycle) == nil {
			keeps = middle
		} else {
			misses = middle
		}
	}
	return keeps
}

// overlapping finds a round whose frames could be taken for the next cycle's.
func overlapping(task *plan.Task) *plan.Round {
	for i, round := range task.Rounds {
		if round.Receive.To-round.Receive.From >= task.Period {
			return &task.Rounds[i]
		}
	}
	return nil
}

func checkWindows(task *plan.Task) error {
	round := overlapping(task)
	if round == nil {
		return nil
	}
	width := round.Receive.To - round.Receive.From
	return fmt.Errorf("task %q: %w: the receive window of its %s round lasts %s and would overlap the next "+
		"cycle's, %s later; "+
		"lengthen the period and the deadline to %s, or shorten the delays",
		task.Name, ErrPeriodTooShort, round.Name, units.Duration(width), units.Duration(task.Period),
		units.Duration(max(task.Bound, width+1)))
}

// Retime gives a copy of p for hosts that cannot keep its timing. Routes and
// tables are shared with p. The topology gets that send delay, its periods and
// deadlines are multiplied by stretch (at least 1), and the timelines are laid
// out and scheduled again. They fit if [Problems] finds nothing.
func Retime(p *plan.Plan, sendDelay time.Duration, stretch int) *plan.Plan {
	topo := *p.Topology
	topo.Network.SendDelay = sendDelay
	topo.Tasks = slices.Clone(topo.Tasks)

	latencies := map[string]timeline.Latencies{}
	for _, c := range p.Channels {
		if latencies[c.Task] == nil {
			latencies[c.Task] = timeline.Latencies{}
		}
		latencies[c.Task][c.Kind] = max(latencies[c.Task][c.Kind], c.Latency)
	}
	retimed := *p
	retimed.Topology = &topo
	retimed.Tasks = make([]plan.Task, len(topo.Tasks))
	for i := range topo.Tasks {
		task := &topo.Tasks[i]
		task.Period *= time.Duration(max(stretch, 1))
		task.Deadline *= time.Duration(max(stretch, 1))
		planned := *task // the token buckets fit the protocol and variant that were chosen
		planned.Protocol = p.Tasks[i].Protocol
		planned.NoRejoin = !p.Tasks[i].Rejoin
		planned.IGOR = topology.IGOROptions{Filtering: &p.Tasks[i].Filtering, Broadcast: p.Tasks[i].Broadcast}
		retimed.Tasks[i] = timeline.Lay(&topo, &planned, latencies[task.Name])
	}
	if m := topo.Managers; m != nil {
		topo.Managers = new(*m)
		topo.Managers.Period *= time.Duration(max(stretch, 1))
	}
	topo.Jobs = slices.Clone(topo.Jobs)
	for i := range topo.Jobs { // as many frames in each period as the buckets admit
		topo.Jobs[i].Period, topo.Jobs[i].Rate = topo.Jobs[i].Period*time.Duration(max(stretch, 1)),
			topo.Jobs[i].Rate/int64(max(stretch, 1))
	}
	retimed.Services = layServices(&retimed)
	Schedule(retimed.Tasks, topo.Schedule, ScheduleOptions{})
	return &retimed
}
