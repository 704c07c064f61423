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

// simulator runs a task in the simulator, and caches the verdicts.
type simulator struct {
	run record.Run
	// orders are permutations of the sensors, each of which gives them different values.
	// Whether a missing value changes the middle one depends on its rank among them.
	orders      [][]string
	verdicts    map[string]probcheck.Bounds
	simulations int
}

const (
	// A trial has the cycle that loses frames, one to notice it, and one to recover.
	trialCycles = 3
	// An attack lasts through both of a late sender's sweeps across the window.
	attackCycles = 36
	// Up to this many sensors, every order is tried.
	maxSensorsForAllOrders = 3
	sampledOrders          = 16
)

func newSimulator(p *plan.Plan) simulator {
	options := run.Options{Fabric: record.Simulator, Cycles: trialCycles, WithoutFlows: true}
	b := simulator{run: *run.New(p, options), verdicts: map[string]probcheck.Bounds{}}
	b.run.Start, b.run.Topology = sim.Start, nil
	sensors := p.Topology.Tasks[0].Sensors
	var orders [][]int
	if n := len(sensors); n <= maxSensorsForAllOrders {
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

// simulateLosses bounds the failure probability of a cycle with a fault set that has no arbitrary
// fault, and in which the given messages are also lost. The upper bound is for the worst order
// of the sensors' values, and the lower bound for all orders being equally likely.
func (m *model) simulateLosses(s *faultSet, lostMessages []lostMessage) probcheck.Bounds {
	key := fmt.Sprint(s.effect, lostMessages)
	verdict, known := m.verdicts[key]
	if known {
		return verdict
	}
	p, gateFaults, ok := m.planWithGates(lostMessages)
	if !ok {
		return unknownFailure
	}
	orders := m.distinctOrders(s, lostMessages)
	failures, ok := m.simulate(p, orders, trialCycles, m.specs(s, "", "", fault.Down), gateFaults)
	if !ok {
		return unknownFailure
	}
	verdict.High = min(1, float64(failures))
	if len(m.spec.Sensors) <= maxSensorsForAllOrders || failures == len(orders) {
		verdict.Low = float64(failures) / float64(len(orders))
	}
	m.verdicts[key] = verdict
	return verdict
}

// distinctOrders leaves out the orders that differ only in sensors whose values reach all replicas intact.
func (m *model) distinctOrders(s *faultSet, lostMessages []lostMessage) (orders [][]string) {
	touched := slices.Clone(s.stopped)
	for i, msg := range m.messages {
		lost := slices.ContainsFunc(lostMessages, func(g lostMessage) bool { return g.message == i })
		if msg.round == &m.task.Rounds[0] && (lost || msg.delivery(s.dead, m.loss).cutOff != 0) {
			touched = append(touched, msg.source)
		}
	}
	for _, order := range m.orders {
		alike := func(other []string) bool {
			return !slices.ContainsFunc(touched, func(part int) bool {
				return slices.Index(order, m.parts[part].name) != slices.Index(other, m.parts[part].name)
			})
		}
		if len(s.lying) > 0 || !slices.ContainsFunc(orders, alike) { // each run draws different wrong values
			orders = append(orders, order)
		}
	}
	return orders
}

// attack simulates several behaviours of the arbitrary faults, so it can only show that a set
// fails. An arbitrary fault is assumed to do its worst, so one successful attack is enough.
func (m *model) attack(s *faultSet) probcheck.Bounds {
	var tried [][]fault.Spec
	for _, how := range [][3]fault.Kind{
		{fault.Equivocate, fault.Late, fault.Omit},
		{fault.Lie, fault.Crash, fault.Down},
		{fault.Crash, fault.Crash, fault.Down},
		{fault.Late, fault.Late, fault.Down},
		{fault.Early, fault.Early, fault.Omit},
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
	return unknownFailure
}

// specs lists the faults to inject for a set, given the fault kind for each class of arbitrary fault.
func (m *model) specs(s *faultSet, byzantine, untimely, omitting fault.Kind) (specs []fault.Spec) {
	add := func(kind fault.Kind, parts ...int) {
		for _, part := range parts {
			specs = append(specs, fault.Spec{Name: m.parts[part].name, Kind: kind, Last: record.Forever})
		}
	}
	add(fault.Crash, s.stopped...)
	add(fault.Lie, s.lying...)
	add(byzantine, s.byzantine...)
	add(untimely, s.untimely...)
	for _, part := range s.dead {
		if m.parts[part].class == classSwitch && slices.Contains(s.omitting, part) {
			add(omitting, part)
		} else {
			add(fault.Down, part)
		}
	}
	return specs
}

// simulate makes one run for each order, and counts those that fail. It reports
// false if the search was cancelled, its budget is used up, or a run had an error.
func (m *model) simulate(
	p *plan.Plan, orders [][]string, cycles int64, specs []fault.Spec, more []record.Fault,
) (failures int, ok bool) {
	if m.ctx.Err() != nil || m.exhausted() {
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
		runs.Go(func() { failed[i], errs[i] = runFails(m.ctx, *p, run, sensors, uint64(i+1)) })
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

// runFails simulates a plan of one task with its sensors in the given order, and reports whether the task failed.
func runFails(ctx context.Context, p plan.Plan, run record.Run, sensors []string, seed uint64) (bool, error) {
	p.Topology = new(*p.Topology)
	p.Topology.Tasks = slices.Clone(p.Topology.Tasks)
	run.Tasks = slices.Clone(run.Tasks)
	run.Faults = slices.Clone(run.Faults)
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
