package sim_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// routeEarly plans a loop with derived timing and early decision.
func routeEarly(t *testing.T, loop scenario.Loop) *plan.Plan {
	t.Helper()
	adjust := loop.Adjust
	loop.Adjust = func(topo *topology.Topology, task *topology.Task) {
		topo.Network.Timing = topology.Derived
		topo.Network.SwitchLatency = 16 * time.Microsecond
		for i := range topo.Network.Links {
			topo.Network.Links[i].Delay = 0
		}
		task.Early = true
		if adjust != nil {
			adjust(topo, task)
		}
	}
	return route(t, loop)
}

func wantPass(t *testing.T, r *checker.Report) {
	t.Helper()
	wantClean(t, r)
	if r.Verdict != checker.Pass {
		t.Fatalf("under %v the verdict is %q: %v", r.Faults, r.Verdict, r.Reasons)
	}
}

var earlyCycles = flag.Int64("early-cycles", 2000, "how many cycles the campaign of early decision runs in all")

func TestEarlyDecisionMasksAFullBudgetOfFaults(t *testing.T) {
	budgets := [][2]int{{1, 1}, {1, 2}, {2, 1}, {2, 2}}
	const variants = 2
	runs := int64(len(budgets) * variants * len(nodeFaultKinds))
	cycles := (*earlyCycles + runs - 1) / runs
	for _, budget := range budgets {
		for variant := range variants {
			t.Run(fmt.Sprintf("f=%d g=%d variant %d", budget[0], budget[1], variant), func(t *testing.T) {
				t.Parallel()
				loop := capsuleLoop
				loop.F = budget[0]
				loop.G = budget[1]
				loop.Seed = uint64(2 * variant)
				if variant == 1 {
					loop.DropDuplicates = true
					loop.Adjust = func(_ *topology.Topology, task *topology.Task) { task.SensorBytes = 2000 }
				}
				p := routeEarly(t, loop)
				var early int64
				for trial := range nodeFaultKinds {
					seed := uint64(trial)
					r := simulate(t, p, cycles, seed, fullBudget(p, trial, rand.New(rand.NewPCG(seed, 1)))...)
					wantPass(t, r)
					early += r.Tasks[0].Early.Cycles
				}
				if early == 0 {
					t.Error("no cycle was decided early, so the campaign proves nothing")
				}
				t.Logf("%d of %d cycles were early", early, cycles*int64(len(nodeFaultKinds)))
			})
		}
	}
}

func TestOneSilentSensorBringsBackTheWait(t *testing.T) {
	p := routeEarly(t, capsuleLoop)
	task := &p.Tasks[0]
	r := simulate(t, p, 200, 1)
	wantPass(t, r)
	if len(r.Suspects) > 0 {
		t.Errorf("a run without faults has the suspects %v", r.Suspects)
	}
	clean := r.Tasks[0]
	if clean.Early.Share != 1 {
		t.Errorf("without faults, %d of %d cycles were early", clean.Early.Cycles, clean.Cycles)
	}
	if clean.Latency.P50 >= task.Execute.To {
		t.Errorf("the median latency is %v, and a replica that waits sends at %v", clean.Latency.P50, task.Execute.To)
	}
	if wcet := p.Topology.Tasks[0].WCET; clean.Spent.Execution != wcet {
		t.Errorf("the report gives %v for execution, and wcet is %v", clean.Spent.Execution, wcet)
	}
	for _, silence := range []string{"s1:crash", "B:down"} {
		r := simulate(t, p, 200, 1, silence)
		wantPass(t, r)
		waited := r.Tasks[0]
		if waited.Early.Cycles != 0 {
			t.Errorf("under %s, %d cycles were early", silence, waited.Early.Cycles)
		}
		if earliest := task.Execute.To - p.Topology.Network.ClockSkew; waited.Latency.Min < earliest {
			t.Errorf("under %s an actuator acted at %v, before %v", silence, waited.Latency.Min, earliest)
		}
		if clean.Spent.Waiting < 0 || clean.Spent.Waiting >= waited.Spent.Waiting {
			t.Errorf("waiting is %v without faults, and %v under %s",
				clean.Spent.Waiting, waited.Spent.Waiting, silence)
		}
	}
}

func TestSensorsFaultsReachEarlyDecisionsThroughGates(t *testing.T) {
	p := routeEarly(t, capsuleLoop)
	for _, kind := range []string{"equivocate", "burst", "late", "early"} {
		r := simulate(t, p, 300, 1, "s1:"+kind)
		wantPass(t, r)
		if task := r.Tasks[0]; task.Early.Cycles == 0 || task.Early.Cycles == task.Cycles {
			t.Errorf("under s1:%s, %d of %d cycles were early, want some", kind, task.Early.Cycles, task.Cycles)
		}
	}
}

func TestEarlyDecisionsAreOverturnedWithoutGates(t *testing.T) {
	p := routeEarly(t, capsuleLoop)
	for _, sw := range p.Switches {
		for i := range sw.Rules {
			sw.Rules[i].Gate = nil
		}
	}
	r := simulate(t, p, 300, 1, "s1:equivocate")
	wantFail(t, r, r.Tasks[0].Early.Overturned, "overturned values")
}

func TestRemovingStampsRemovesGates(t *testing.T) {
	p := routeEarly(t, capsuleLoop)
	fault.RemoveStamps(p)
	wantPass(t, simulate(t, p, 400, 1))
	r := simulate(t, p, 400, 1, "s1:late")
	wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
}

func TestNodesRecoverFromFaultsUnderEarlyDecision(t *testing.T) {
	p := routeEarly(t, capsuleLoop)
	for _, kind := range nodeFaultKinds {
		faults := []string{"s1:" + kind + ":10-49", "s2:lie:52-99", "r1:" + kind + ":10-49", "r2:lie:55-"}
		if warnings := fault.Warnings(p.Topology, newRun(t, p, 120, faults)); len(warnings) > 0 {
			t.Fatal(warnings)
		}
		wantPass(t, simulate(t, p, 120, 1, faults...))
	}
}

func TestEarlyDecisionWorksWithOtherOptions(t *testing.T) {
	for name, adjust := range map[string]func(*topology.Topology, *topology.Task){
		"no time and no state": func(_ *topology.Topology, task *topology.Task) { task.WCET, task.StateBytes = 0, 0 },
		"a short execution":    func(_ *topology.Topology, task *topology.Task) { task.WCET = 10 * time.Microsecond },
		"a hash":               func(_ *topology.Topology, task *topology.Task) { task.Hash = true },
		"repeats":              func(_ *topology.Topology, task *topology.Task) { task.Repeats = 3 },
		"shared nodes": func(_ *topology.Topology, task *topology.Task) {
			task.Sensors = task.Replicas
			task.Actuators = task.Replicas
		},
	} {
		t.Run(name, func(t *testing.T) {
			loop := capsuleLoop
			loop.Adjust = adjust
			r := simulate(t, routeEarly(t, loop), 100, 1, "r1:equivocate", "r1:crash:20-29")
			wantPass(t, r)
			if r.Tasks[0].Early.Cycles == 0 {
				t.Error("no cycle was early")
			}
		})
	}
}

func TestDerivedTimingStillDrawsTheHostsLateness(t *testing.T) {
	p := routeEarly(t, capsuleLoop)
	wantPass(t, simulate(t, p, 400, 1))
	p.Topology.Network.SendDelay += 50 * time.Microsecond
	r := simulate(t, p, 400, 1)
	if !slices.ContainsFunc(r.Suspects, func(s checker.Suspect) bool { return strings.HasPrefix(s.Name, "s") }) {
		t.Errorf("no sensor missed its gate although it was later than planned; the suspects are %v", r.Suspects)
	}
}
