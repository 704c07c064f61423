package reliability

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
)

// bench runs a task in the simulator.
type bench struct {
	run record.Run
	// orders deal the sensors' values out differently. Whether a missing value
	// changes the middle one depends on where it lies among them.
	orders      [][]string
	verdicts    map[string]probcheck.Bounds
	simulations int
}

const (
	// A trial has the cycle that loses frames, one to notice it, and one to recover.
	trialCycles = 3
	// An attack lasts through both of a late sender's sweeps.
	attackCycles = 36
	// Up to this many sensors, every order is tried.
	fewSensors    = 3
	sampledOrders = 16
)

func newBench(p *plan.Plan) bench {
	b := bench{run: *run.New(p, run.Options{Fabric: record.Simulator, Cycles: trialCycles, WithoutFlows: true}), verdicts: map[string]probcheck.Bounds{}}
	b.run.Start, b.run.Topology = sim.Start, nil
	sensors := p.Topology.Tasks[0].Sensors
	var orders [][]int
	if n := len(sensors); n <= fewSensors {
		orders = combin.Permutations(n, n)
	} else {
		for rng := rand.New(rand.NewPCG(1, 1)); len(orders) < sampledOrders; {
			orders = append(orders, rng.Perm(n))
		}
	}
	for _, order := range orders {
		var names []string
		for _, i := range order {
			names = append(names, sensors[i])
		}
		b.orders = append(b.orders, names)
	}
	return b
}

// try judges a set with no arbitrary fault, in a cycle in which some messages go
// missing besides. The upper bound is for the worst order of the sensors' values,
// and the lower one for all orders being equally likely.
func (m *model) try(s *faultSet, gaps []gap) probcheck.Bounds {
	key := fmt.Sprint(s.effect, gaps)
	verdict, known := m.verdicts[key]
	if known {
		return verdict
	}
	p, shut, ok := m.gated(gaps)
	if !ok {
		return perhaps
	}
	orders := m.distinctOrders(s, gaps)
	failures, ok := m.simulate(p, orders, trialCycles, m.specs(s, "", "", fault.Down), shut)
	if !ok {
		return perhaps
	}
	if verdict.High = min(1, float64(failures)); len(m.spec.Sensors) <= fewSensors || failures == len(orders) {
		verdict.Low = float64(failures) / float64(len(orders))
	}
	m.verdicts[key] = verdict
	return verdict
}

// distinctOrders leaves out those that only exchange sensors which all replicas hear rightly.
func (m *model) distinctOrders(s *faultSet, gaps []gap) (orders [][]string) {
	touched := slices.Clone(s.stopped)
	for i, msg := range m.messages {
		lost := slices.ContainsFunc(gaps, func(g gap) bool { return g.message == i })
		if msg.round == &m.task.Rounds[0] && (lost || msg.fate(s.dead, m.loss).cutOff != 0) {
			touched = append(touched, msg.source)
		}
	}
	for _, order := range m.orders {
		alike := func(other []string) bool {
			return !slices.ContainsFunc(touched, func(part int) bool {
				return slices.Index(order, m.parts[part].name) != slices.Index(other, m.parts[part].name)
			})
		}
		if len(s.lying) > 0 || !slices.ContainsFunc(orders, alike) { // each run draws other lies
			orders = append(orders, order)
		}
	}
	return orders
}

// attack can only show that a set fails. A part that may do anything is taken
// to do its worst, so one attack that works is enough.
func (m *model) attack(s *faultSet) probcheck.Bounds {
	var tried [][]fault.Spec
	for _, how := range [][3]fault.Kind{
		{fault.Equivocate, fault.Late, fault.Omit}, {fault.Lie, fault.Crash, fault.Down},
		{fault.Crash, fault.Crash, fault.Down},
		{fault.Late, fault.Late, fault.Down}, {fault.Early, fault.Early, fault.Omit},
		{fault.Twin, fault.Late, fault.Down},
	} {
		specs := m.specs(s, how[0], how[1], how[2])
		if slices.ContainsFunc(tried, func(other []fault.Spec) bool { return slices.Equal(specs, other) }) {
			continue
		}
		tried = append(tried, specs)
		if failures, _ := m.simulate(m.plan, m.orders[:1], attackCycles, specs, nil); failures > 0 {
			return probcheck.Bounds{Low: 1.0 / attackCycles, High: 1}
		}
	}
	return perhaps
}

// specs takes what each kind of arbitrary part is to do.
func (m *model) specs(s *faultSet, byzantine, untimely, omitting fault.Kind) (specs []fault.Spec) {
	put := func(kind fault.Kind, parts ...int) {
		for _, part := range parts {
			specs = append(specs, fault.Spec{Name: m.parts[part].name, Kind: kind, Last: record.Forever})
		}
	}
	put(fault.Crash, s.stopped...)
	put(fault.Lie, s.lying...)
	put(byzantine, s.byzantine...)
	put(untimely, s.untimely...)
	for _, part := range s.dead {
		if m.parts[part].class == aSwitch && slices.Contains(s.omitting, part) {
			put(omitting, part)
		} else {
			put(fault.Down, part)
		}
	}
	return specs
}

// simulate makes a run for each order, and is not ok if that could not be done.
func (m *model) simulate(
	p *plan.Plan, orders [][]string, cycles int64, specs []fault.Spec, more []record.Fault,
) (failures int, ok bool) {
	if m.ctx.Err() != nil || m.spent() {
		return 0, false
	}
	m.simulations += len(orders)
	m.steps += int64(len(orders)) * cycles * int64(m.frames)
	run := m.run
	run.Cycles = cycles
	fault.Schedule(&run, specs)
	run.Faults = append(run.Faults, more...)

	failed := make([]bool, len(orders))
	errs := make([]error, len(orders))
	var runs sync.WaitGroup
	for i, sensors := range orders {
		runs.Go(func() { failed[i], errs[i] = fails(m.ctx, *p, run, sensors, uint64(i+1)) })
	}
	runs.Wait()
	if err := cmp.Or(errs...); err != nil {
		if m.ctx.Err() == nil {
			m.err = err
		}
		return 0, false
	}
	return len(slices.DeleteFunc(failed, func(failed bool) bool { return !failed })), true
}

// fails runs a plan of one task, with its sensors listed in that order.
func fails(ctx context.Context, p plan.Plan, run record.Run, sensors []string, seed uint64) (bool, error) {
	p.Topology = new(*p.Topology)
	p.Topology.Tasks, run.Tasks, run.Faults = slices.Clone(p.Topology.Tasks), slices.Clone(run.Tasks),
		slices.Clone(run.Faults)
	p.Topology.Tasks[0].Sensors = sensors
	run.Tasks[0].Sensors = sensors
	checker := checker.New(&run, nil)
	end, err := sim.Run(ctx, sim.Config{Plan: &p, Run: &run, Seed: seed, Record: checker.Add})
	if err != nil {
		return false, err
	}
	t := checker.Finish(end).Tasks[0]
	return t.Disagreements+t.WrongOutputs+t.MissedOutputs > 0, nil
}
