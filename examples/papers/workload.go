package main

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/xtplan/xtplan/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Both papers draw their tasks from these.
var (
	wcets   = []time.Duration{5 * ms, 10 * ms, 15 * ms, 20 * ms}
	periods = []time.Duration{25 * ms, 50 * ms, 100 * ms, 200 * ms}
)

const (
	slot   = 2500 * time.Microsecond // IGOR's, which divides the periods
	cell   = 5 * ms                  // divides every wcet and period
	cells  = int(200 * ms / cell)    // in the hyperperiod
	tenths = 10                      // of utilisation
	// searchSteps is a twentieth of Route's, for the sake of 140,000 task sets.
	searchSteps = 1_000_000
)

// A loop is a testbed's task, laid out for each protocol.
type loop map[topology.Protocol]*plan.Task

// loops gives one for each of wcets. All run on one replica, which stands for all.
func (b *testbed) loops(ctx context.Context, protocols ...topology.Protocol) ([]loop, error) {
	b.Schedule.Slot, b.Schedule.Cores = slot, paperSensors
	loops := make([]loop, len(wcets))
	for i, wcet := range wcets {
		b.task().WCET, loops[i] = wcet, loop{}
		for _, protocol := range protocols {
			p, err := b.route(ctx, protocol, paperSensors)
			if err != nil {
				return nil, err
			}
			p.Tasks[0].Replicas = []string{"replica"}
			loops[i][protocol] = &p.Tasks[0]
		}
	}
	return loops, nil
}

// A workload says how task sets are drawn.
type workload struct {
	loops []loop
	base  topology.Protocol // one that executes once
	cores int
	// feasible admits only tasks that base can run, and that find room beside
	// those drawn before. Deadlines then start at base's bound, not at the wcet.
	feasible bool
}

type task struct {
	loop             loop
	period, deadline time.Duration
}

func (t task) under(protocol topology.Protocol) plan.Task {
	laid := *t.loop[protocol]
	laid.Period, laid.Deadline = t.period, t.deadline
	return laid
}

// draw adds tasks until the utilisation is met exactly, which the lightest task always allows.
func (w workload) draw(rng *rand.Rand, tenth int) (set []task) {
	taken := make([]uint64, w.cores)
	for left := tenth * w.cores * cells / tenths; left > 0; {
		l := w.loops[rng.IntN(len(w.loops))]
		period := periods[rng.IntN(len(periods))]
		base := l[w.base]
		least := base.Execute.To - base.Execute.From
		length, every := int(least/cell), int(period/cell)
		need := length * cells / every
		if w.feasible {
			least = base.Bound
		}
		if need > left || least > period || w.feasible && !reserve(taken, length, every) {
			continue
		}
		left -= need
		set = append(set, task{l, period, least + time.Duration(rng.Int64N(int64(period-least)+1))})
	}
	return set
}

// reserve marks the first free cells that will do, on any core.
func reserve(taken []uint64, length, every int) bool {
	var pattern uint64
	for at := 0; at < cells; at += every {
		pattern |= (1<<length - 1) << at
	}
	for core := range taken {
		for shift := 0; shift+length <= every; shift++ {
			if taken[core]&(pattern<<shift) == 0 {
				taken[core] |= pattern << shift
				return true
			}
		}
	}
	return false
}

// choose gives each task the first of the protocols that keeps its deadline and
// ends its last round within the period. It gives nil if some task has none.
func choose(set []task, protocols ...topology.Protocol) (tasks []plan.Task) {
	for i, t := range set {
		for _, protocol := range protocols {
			laid := t.loop[protocol]
			if laid.Bound <= t.deadline && laid.Rounds[len(laid.Rounds)-1].Receive.To <= t.period {
				tasks = append(tasks, t.under(protocol))
				break
			}
		}
		if len(tasks) == i {
			return nil
		}
	}
	return tasks
}

func (w workload) fits(tasks []plan.Task, heuristicOnly bool) bool {
	return planner.Schedule(tasks, topology.Schedule{Slot: slot, Cores: w.cores},
		planner.ScheduleOptions{HeuristicOnly: heuristicOnly, StepLimit: searchSteps})
}

// eachTenth calls work side by side, for utilisations of 1 to 10 tenths.
func eachTenth(work func(tenth int)) {
	var all sync.WaitGroup
	for tenth := 1; tenth <= tenths; tenth++ {
		all.Go(func() { work(tenth) })
	}
	all.Wait()
}
