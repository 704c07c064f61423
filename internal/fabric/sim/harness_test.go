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
	"github.com/xtplan/xtplan/planner/verify"
)

var nodeKinds = []string{"crash", "lie", "equivocate", "late", "early", "babble", "twin"}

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
	run.Carry(p, 1, netcalc.FlowBounds(p))
	run.Start = sim.Start
	fault.Schedule(&run, specs)
	return &run
}

func simulate(t testing.TB, p *plan.Plan, cycles int64, seed uint64, faults ...string) *checker.Report {
	t.Helper()
	return simulateAt(t, p, fault.Rates{}, cycles, seed, faults...)
}

func simulateAt(
	t testing.TB, p *plan.Plan, rates fault.Rates, cycles int64, seed uint64, faults ...string,
) *checker.Report {
	t.Helper()
	run := newRun(t, p, cycles, faults)
	rates.Draw(run, seed)
	check := checker.New(run, nil)
	end, err := sim.Run(t.Context(), sim.Config{Plan: p, Run: run, Seed: seed, Record: check.Add,
		Progress: func(now time.Duration) { check.Settle(now - 2*run.LongestPeriod()) }})
	if err != nil {
		t.Fatal(err)
	}
	return check.Finish(end)
}

// wantClean requires all four counts at 0, no latency above the bound, and that
// each fault did something.
func wantClean(t testing.TB, r *checker.Report) {
	t.Helper()
	for _, task := range r.Tasks {
		if task.Disagreements+task.WrongOutputs+task.MissedOutputs+task.LateCycles != 0 ||
			task.Latency.Max > task.Bound || task.Latency.Min == 0 {
			t.Fatalf("under %v:\n%+v\n%v", r.Faults, task, r.Reasons)
		}
	}
	for _, f := range r.Faults {
		if f.Frames == 0 {
			t.Fatalf("%s:%s touched no frame, among %v", f.Name, f.Kind, r.Faults)
		}
	}
}

// fullBudget draws f faulty nodes of each role, and g faulty switches from among
// those where a faulty sensor's frames enter or cross the planes, or where
// replicas that talk are attached. The kinds rotate with turn,
// so that seven turns give every role every kind.
func fullBudget(p *plan.Plan, turn int, rng *rand.Rand) (faults []string) {
	task := p.Topology.Tasks[0]
	f := p.Topology.Tolerate.Nodes
	var names []string
	for role, nodes := range [][]string{task.Sensors, p.Tasks[0].Replicas, task.Actuators} {
		for i, pick := range rng.Perm(len(nodes))[:f] {
			names = append(names, nodes[pick])
			faults = append(faults, nodes[pick]+":"+nodeKinds[(turn+role+2*i)%len(nodeKinds)])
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
		if i == 0 && turn%5 == 4 {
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
