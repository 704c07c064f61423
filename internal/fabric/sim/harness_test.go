package sim_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

var nodeFaultKinds = []string{"crash", "lie", "equivocate", "late", "early", "babble", "twin", "burst"}

// actuatorKind replaces burst, because an actuator has no channel to burst on.
func actuatorKind(kind string) string {
	if kind == "burst" {
		return "babble"
	}
	return kind
}

func route(t testing.TB, loop scenario.Loop) *plan.Plan {
	t.Helper()
	topo, err := loop.Topology()
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if err := verify.Plan(p).Err(); err != nil {
		t.Fatal(err)
	}
	return p
}

func setRate(topo *topology.Topology, rate int64) {
	topo.Network.Rate = rate
	for i := range topo.Network.Links {
		topo.Network.Links[i].Rate = rate
	}
}

func newRun(t testing.TB, p *plan.Plan, cycles int64, faults []string) *record.Run {
	t.Helper()
	var specs []fault.Spec
	for _, text := range faults {
		spec, err := fault.Parse(text, p)
		if err != nil {
			t.Fatal(err)
		}
		specs = append(specs, spec)
	}
	run := record.NewRun(p, p, "sim", cycles)
	run.AddFlows(p, 1, netcalc.FlowBounds(p, netcalc.Options{}))
	run.Start = sim.Start
	fault.Schedule(&run, specs)
	fault.ScheduleCutOffs(&run, p)
	return &run
}

func simulate(t testing.TB, p *plan.Plan, cycles int64, seed uint64, faults ...string) *checker.Report {
	t.Helper()
	return simulateWithRates(t, p, fault.Rates{}, cycles, seed, faults...)
}

func simulateWithRates(
	t testing.TB, p *plan.Plan, rates fault.Rates, cycles int64, seed uint64, faults ...string,
) *checker.Report {
	t.Helper()
	run := newRun(t, p, cycles, faults)
	rates.Draw(run, seed)
	check := checker.New(run, nil)
	end, err := sim.Run(t.Context(), sim.Config{Plan: p, Run: run, Seed: seed, Record: check.Add,
		Progress: func(now time.Duration) { check.CheckUntil(now - 2*run.LongestPeriod()) }})
	if err != nil {
		t.Fatal(err)
	}
	return check.Finish(end)
}

// wantClean requires no disagreements, wrong or missed outputs or late cycles, no
// latency above the bound, and that each fault affected at least one frame.
func wantClean(t testing.TB, r *checker.Report) {
	t.Helper()
	for _, task := range r.Tasks {
		if task.Disagreements+task.WrongOutputs+task.MissedOutputs+task.LateCycles != 0 {
			t.Fatalf("under %v: %d disagreements, %d wrong outputs, %d missed outputs, %d late cycles: %v",
				r.Faults, task.Disagreements, task.WrongOutputs, task.MissedOutputs, task.LateCycles, r.Reasons)
		}
		if task.Latency.Max > task.Bound {
			t.Fatalf("under %v: the latency %v exceeds the bound %v", r.Faults, task.Latency.Max, task.Bound)
		}
		followed := slices.ContainsFunc(r.Tasks, func(other checker.Task) bool { return other.After == task.Name })
		if task.Latency.Min == 0 && !followed { // a task that another follows may have no actuator
			t.Fatalf("under %v: the lowest latency is 0", r.Faults)
		}
	}
	for _, f := range r.Faults {
		if f.Frames == 0 {
			t.Fatalf("%s:%s affected no frame, among %v", f.Name, f.Kind, r.Faults)
		}
	}
}

// fullBudget picks f faulty nodes of each role and g faulty switches. The switches
// are among those where a faulty sensor's frames enter or cross the planes, or where
// replicas that exchange messages are attached. The fault kinds rotate with trial,
// so that eight trials give every role every kind.
func fullBudget(p *plan.Plan, trial int, rng *rand.Rand) (faults []string) {
	task := p.Topology.Tasks[0]
	f := p.Topology.Tolerate.Nodes
	var names []string
	for role, nodes := range [][]string{task.Sensors, p.Tasks[0].Replicas, task.Actuators} {
		for i, pick := range rng.Perm(len(nodes))[:f] {
			names = append(names, nodes[pick])
			kind := nodeFaultKinds[(trial+role+2*i)%len(nodeFaultKinds)]
			if slices.Contains(task.Actuators, nodes[pick]) {
				kind = actuatorKind(kind)
			}
			faults = append(faults, nodes[pick]+":"+kind)
		}
	}
	var onRoute []string
	for _, c := range p.Channels {
		switch {
		case c.Kind == plan.Peer && p.Tasks[0].Round(plan.Agreement) == nil:
			onRoute = append(onRoute, positionOf(p, c.Source)+"@"+c.Plane)
		case c.Kind == plan.Agreement && c.Source == names[0]:
			for _, position := range append([]string{positionOf(p, c.Source)}, c.Via...) {
				onRoute = append(onRoute, position+"@"+c.Plane)
			}
		}
	}
	slices.Sort(onRoute)
	onRoute = slices.Compact(onRoute)
	for i, pick := range rng.Perm(len(onRoute))[:p.Topology.Tolerate.Switches] {
		kind := "omit"
		if i == 0 && trial%5 == 4 {
			kind = "down"
		}
		faults = append(faults, fmt.Sprint(onRoute[pick], ":", kind))
	}
	return faults
}

func positionOf(p *plan.Plan, node string) string {
	for _, n := range p.Topology.Nodes {
		if n.Name == node {
			return n.Position
		}
	}
	return ""
}
