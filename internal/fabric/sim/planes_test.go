package sim_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

var unlikeDesigns = flag.Uint64("unlike-designs", 24, "how many random networks with unlike planes to simulate")

func routeEdited(t *testing.T, text string, edits ...string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("test.yaml", []byte(strings.NewReplacer(edits...).Replace(text)))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// faultyNodes draws faults until no other node may have one. The lost nodes count as faulty in their roles.
func faultyNodes(p *plan.Plan, lost []string, rng *rand.Rand) (faults []string) {
	var roles [][]string
	for i, task := range p.Topology.Tasks {
		roles = append(roles, task.Sensors, p.Tasks[i].Replicas, task.Actuators)
	}
	nodes := slices.Compact(slices.Sorted(slices.Values(slices.Concat(roles...))))
	for _, i := range rng.Perm(len(nodes)) {
		name, kind := nodes[i], actuatorKind(nodeFaultKinds[rng.IntN(len(nodeFaultKinds))])
		if slices.ContainsFunc(roles, func(role []string) bool {
			others := slices.DeleteFunc(slices.Clone(role), func(n string) bool {
				return n == name || !slices.Contains(lost, n)
			})
			return slices.Contains(role, name) && len(others) >= p.Topology.Tolerate.Nodes
		}) {
			continue
		}
		if slices.ContainsFunc(p.Tasks, func(t plan.Task) bool {
			return protospec.Benign(t.Protocol) && slices.Contains(t.Replicas, name)
		}) {
			kind = "crash"
		}
		lost = append(lost, name)
		faults = append(faults, name+":"+kind)
	}
	return faults
}

// switchesInTurn takes each switch down and then has it omit, together with g-1 others. It leaves a
// cycle between two turns, because a task with an offset would otherwise meet the faults of both in one cycle.
func switchesInTurn(p *plan.Plan, rng *rand.Rand) (faults []string, cycles int64) {
	for i := range p.Switches {
		others := slices.DeleteFunc(rng.Perm(len(p.Switches)), func(other int) bool { return other == i })
		for _, sw := range append(others[:p.Topology.Tolerate.Switches-1], i) {
			name := p.Switches[sw].Name
			faults = append(faults,
				fmt.Sprintf("%s:down:%d-%d", name, cycles, cycles+1),
				fmt.Sprintf("%s:omit:%d-%d", name, cycles+2, cycles+5))
		}
		cycles += 7
	}
	return faults, cycles
}

func TestProvedUnlikePlansMaskFaultyNodesAndEverySwitch(t *testing.T) {
	proved, runs, cutOffs := 0, 0, 0
	for seed := range *unlikeDesigns {
		p := routeEdited(t, scenario.RandomUnlikeDesign(seed))
		if proof := verify.Plan(p); proof.Err() != nil {
			t.Fatalf("seed %d: %v", seed, proof.Err())
		} else if proof.Timing != verify.Proved {
			continue
		}
		proved++
		var exposed []string
		for _, task := range p.Topology.Tasks {
			exposed = append(exposed, layout.Of(p.Topology).Exposed(slices.Concat(task.Sensors, task.Actuators))...)
		}
		rng := rand.New(rand.NewPCG(seed, 0))
		switches, cycles := switchesInTurn(p, rng)
		for _, faults := range [][]string{
			faultyNodes(p, nil, rng), switches, append(faultyNodes(p, exposed, rng), switches...),
		} {
			run := newRun(t, p, cycles, faults)
			overBudget := func(warning string) bool { return strings.HasPrefix(warning, "more faults") }
			if warnings := fault.Warnings(p.Topology, run); slices.ContainsFunc(warnings, overBudget) {
				t.Fatalf("seed %d: the faults %v draw the warnings %q", seed, faults, warnings)
			}
			if r := simulate(t, p, cycles, seed, faults...); r.Verdict != checker.Pass {
				t.Errorf("seed %d: under %v the verdict is %s: %q", seed, faults, r.Verdict, r.Reasons)
			}
			runs++
			cutOffs += len(run.CutOffs)
		}
	}
	t.Logf("%d of %d plans are proved; %d runs, with %d cut-offs", proved, *unlikeDesigns, runs, cutOffs)
	if 2*proved < int(*unlikeDesigns) || cutOffs == 0 {
		t.Error("too few plans are proved, or no node was cut off")
	}
}

func TestAPlaneThatANodeLacksIsNoSuspect(t *testing.T) {
	r := simulate(t, routeEdited(t, scenario.MixedPlanes), 40, 1)
	wantClean(t, r)
	if r.Verdict != checker.Pass || len(r.Suspects) > 0 {
		t.Errorf("without faults the verdict is %s, and the suspects are %+v", r.Verdict, r.Suspects)
	}
}

func TestCutOffNodesCountAgainstTheirRole(t *testing.T) {
	allSensors := []string{"s1: {at: fwd, port: 7}", "s1: pod", "s2: mid", "s2: pod"}
	twoActuators := []string{"a2: aft", "a2: {at: aft, planes: [A]}"}
	for _, c := range []struct {
		faults  string
		edits   []string
		excused string // the node that a passing run names
		reason  string // of a failing run
	}{
		{faults: "pod@B:down r1:lie a1:lie", excused: "s3"},
		{faults: "fwd@B:omit r2:equivocate", excused: "s3"},
		{faults: "s3+pod@B:down:10-19", excused: "s3"},
		{faults: "B:down", excused: "s3"},
		{faults: "aft@A:down s1:lie r1:lie", excused: "a3"},
		{faults: "mid@A:omit", excused: "a3"},
		{faults: "pod@B:down s1:lie", reason: "too few sensors: 1 correct and 1 faulty"},
		{faults: "pod@B:down:10-19", edits: allSensors, reason: "in cycle 10, the network's faults cut off s1, s2, s3"},
		{faults: "aft@A:down a1:crash", reason: "a3 had no majority"},
		{faults: "aft@A:down", edits: twoActuators, reason: "a2 had no majority"},
	} {
		p, faults := routeEdited(t, scenario.MixedPlanes, c.edits...), strings.Fields(c.faults)
		r := simulate(t, p, 40, 1, faults...)
		warnings := fault.Warnings(p.Topology, newRun(t, p, 40, faults))
		if warned := len(warnings) > 0; warned != (c.reason != "") {
			t.Errorf("%s: the warnings are %q", c.faults, warnings)
		}
		if c.reason != "" {
			if r.Verdict != checker.Fail || !strings.Contains(fmt.Sprint(r.Reasons), c.reason) {
				t.Errorf("%s: the verdict is %s, for %q; want fail, for %q", c.faults, r.Verdict, r.Reasons, c.reason)
			}
			continue
		}
		if r.Verdict != checker.Pass {
			t.Errorf("%s: the verdict is %s: %q", c.faults, r.Verdict, r.Reasons)
		}
		if !strings.Contains(fmt.Sprint(r.Unchecked), "loop: "+c.excused+", in ") {
			t.Errorf("%s: the report does not say that %s was cut off: %q", c.faults, c.excused, r.Unchecked)
		}
		for _, s := range r.Suspects {
			if s.Name[0] == 'r' && !strings.Contains(c.faults, s.Name) {
				t.Errorf("%s: the correct replica %s is a suspect: %s", c.faults, s.Name, s.Evidence)
			}
		}
	}
}

func TestAnActuatorThatStillHearsAQuorumIsNotExcused(t *testing.T) {
	p := routeEdited(t, scenario.MixedPlanes)
	for i := range p.Switches { // a fault in the tables, which no injected fault explains
		if sw := &p.Switches[i]; sw.Name == "aft@A" {
			port := sw.Ports[slices.IndexFunc(sw.Ports, func(p plan.Port) bool { return p.Peer == "r3" })].Port
			run := newRun(t, p, 20, []string{"fwd@A:down"})
			sw.Rules = slices.DeleteFunc(sw.Rules, func(r plan.Rule) bool { return r.In == port })
			check := checker.New(run, nil)
			end, err := sim.Run(t.Context(), sim.Config{Plan: p, Run: run, Seed: 1, Record: check.Add})
			if err != nil {
				t.Fatal(err)
			}
			if r := check.Finish(end); r.Tasks[0].MissedOutputs != 20 {
				t.Errorf("%d outputs count as missed, want all 20: %q", r.Tasks[0].MissedOutputs, r.Reasons)
			}
			return
		}
	}
	t.Fatal("the plan has no aft@A")
}

func TestEarlyDecisionDoesNotWaitForAPlaneThatASensorLacks(t *testing.T) {
	p := routeEdited(t, scenario.MixedPlanes, "wcet: 1ms}", "wcet: 1ms, early: true}",
		"s2: mid", "s2: {at: mid, planes: [A]}")
	r := simulate(t, p, 40, 1)
	wantClean(t, r)
	if share := r.Tasks[0].Early.Share; share < 0.9 {
		t.Errorf("the replicas decided early in %.0f%% of the cycles", 100*share)
	}
}

func TestWindowsAllowForThePropagationOnASendersCable(t *testing.T) {
	long := []string{"s2: mid", "s2: {at: mid, propagation: 3ms}", "r2: mid", "r2: {at: mid, propagation: 3ms}"}
	derived := routeEdited(t, scenario.MixedPlanes, append(long, "network:", "network:\n  timing: derived")...)
	if proof := verify.Plan(derived); proof.Timing != verify.Proved {
		t.Fatalf("the derived timing is %s: %v", proof.Timing, proof.Err())
	}
	wantClean(t, simulate(t, derived, 40, 1))

	declared := routeEdited(t, scenario.MixedPlanes)
	declared.Topology.Nodes[1].Propagation = 3 * time.Millisecond
	if proof := verify.Plan(declared); proof.Timing != verify.Violated {
		t.Errorf("with a cable that its windows do not allow for, the timing is %s", proof.Timing)
	}
	if r := simulate(t, declared, 40, 1); r.Verdict != checker.Fail {
		t.Errorf("with a cable that its windows do not allow for, the run's verdict is %s", r.Verdict)
	}
}
