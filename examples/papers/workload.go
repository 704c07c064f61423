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

// The CrossTalk and IGOR papers draw their tasks from these execution times and periods.
var (
	wcets   = []time.Duration{5 * ms, 10 * ms, 15 * ms, 20 * ms}
	periods = []time.Duration{25 * ms, 50 * ms, 100 * ms, 200 * ms}
)

const (
	slot             = 2500 * time.Microsecond  // the IGOR paper's slot length, which divides all periods
	timeUnit         = 5 * ms                   // a time unit that divides every wcet and period
	hyperperiodUnits = int(200 * ms / timeUnit) // the length of the hyperperiod
	tenths           = 10                       // utilisation is sampled in steps of one tenth
	// searchSteps is a twentieth of planner.Route's limit, because 140,000 task sets must be scheduled.
	searchSteps = 1_000_000
)

// A controlLoop is a testbed's task, planned under each protocol.
type controlLoop map[topology.Protocol]*plan.Task

// loops plans one control loop for each value in wcets. All are placed on one replica,
// because every replica has the same schedule.
func (b *testbed) loops(ctx context.Context, protocols ...topology.Protocol) ([]controlLoop, error) {
	b.Schedule.Slot, b.Schedule.Cores = slot, paperSensors
	loops := make([]controlLoop, len(wcets))
	for i, wcet := range wcets {
		b.task().WCET, loops[i] = wcet, controlLoop{}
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

// A workload holds the parameters for drawing random task sets.
type workload struct {
	loops []controlLoop
	base  topology.Protocol // a protocol that executes once in a cycle, which defines the utilisation
	cores int
	// feasible allows only tasks that base can schedule together with those drawn
	// before. Deadlines are then drawn from base's bound upwards, not from the wcet.
	feasible bool
}

type task struct {
	controlLoop      controlLoop
	period, deadline time.Duration
}

func (t task) withProtocol(protocol topology.Protocol) plan.Task {
	planned := *t.controlLoop[protocol]
	planned.Period, planned.Deadline = t.period, t.deadline
	return planned
}

// drawSet adds random tasks until the utilisation is exactly tenth/10. That is always
// possible, because the lightest task uses the smallest unit of utilisation.
func (w workload) drawSet(rng *rand.Rand, tenth int) (set []task) {
	taken := make([]uint64, w.cores)
	for left := tenth * w.cores * hyperperiodUnits / tenths; left > 0; {
		l := w.loops[rng.IntN(len(w.loops))]
		period := periods[rng.IntN(len(periods))]
		base := l[w.base]
		wcet := base.Execute.To - base.Execute.From
		length := int(wcet / timeUnit)
		periodUnits := int(period / timeUnit)
		minDeadline := wcet
		need := length * hyperperiodUnits / periodUnits
		if w.feasible {
			minDeadline = base.Bound
		}
		if need > left || minDeadline > period || w.feasible && !reserve(taken, length, periodUnits) {
			continue
		}
		left -= need
		set = append(set, task{l, period, minDeadline + time.Duration(rng.Int64N(int64(period-minDeadline)+1))})
	}
	return set
}

// reserve marks the first free time units, on any core, in which a task of the given
// length and period fits. It reports whether there were any.
func reserve(taken []uint64, length, periodUnits int) bool {
	var pattern uint64
	for at := 0; at < hyperperiodUnits; at += periodUnits {
		pattern |= (1<<length - 1) << at
	}
	for core := range taken {
		for shift := 0; shift+length <= periodUnits; shift++ {
			if taken[core]&(pattern<<shift) == 0 {
				taken[core] |= pattern << shift
				return true
			}
		}
	}
	return false
}

// chooseProtocols gives each task the first of the protocols that meets its deadline and
// ends its last round within the period. It returns nil if some task has no such protocol.
func chooseProtocols(set []task, protocols ...topology.Protocol) (tasks []plan.Task) {
	for i, t := range set {
		for _, protocol := range protocols {
			planned := t.controlLoop[protocol]
			if planned.Bound <= t.deadline && planned.Rounds[len(planned.Rounds)-1].Receive.To <= t.period {
				tasks = append(tasks, t.withProtocol(protocol))
				break
			}
		}
		if len(tasks) == i {
			return nil
		}
	}
	return tasks
}

func (w workload) schedulable(tasks []plan.Task, heuristicOnly bool) bool {
	return planner.Schedule(tasks, topology.Schedule{Slot: slot, Cores: w.cores},
		planner.ScheduleOptions{HeuristicOnly: heuristicOnly, StepLimit: searchSteps})
}

// forEachUtilisation calls work concurrently, for utilisations of 1 to 10 tenths.
func forEachUtilisation(work func(tenth int)) {
	var all sync.WaitGroup
	for tenth := 1; tenth <= tenths; tenth++ {
		all.Go(func() { work(tenth) })
	}
	all.Wait()
}
