package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/topologies"
)

const releasePhases = 6

// simulateStall stalls ports from cycle 10 on. It releases them near the start of cycle 200, at a time that
// phase selects. The report judges the run as one on hosts, where a late frame may be a plane's fault.
func simulateStall(t *testing.T, p *plan.Plan, ports func(owner, peer string) bool, phase int) *checker.Report {
	t.Helper()
	run := newRun(t, p, 480, nil)
	onHosts := *run
	onHosts.Fabric = record.LabTC
	check := checker.New(&onHosts, nil)
	stall := sim.Stall{From: run.Start + 10*run.Tick(), To: run.Start + 200*run.Tick(), Ports: ports}
	stall.To += time.Duration(2-phase*phase) * 250 * time.Microsecond
	end, err := sim.RunStalled(t.Context(), sim.Config{Plan: p, Run: run, Seed: 1, Record: check.Add}, stall)
	if err != nil {
		t.Fatal(err)
	}
	return check.Finish(end)
}

func harmedCycles(r *checker.Report) (cycles int64) {
	for _, task := range r.Tasks {
		cycles += task.Disagreements + task.WrongOutputs + task.MissedOutputs
	}
	return cycles
}

func TestAStalledPlanesBacklogHurtsNoCycleAndAccusesNoNode(t *testing.T) {
	t.Parallel()
	source, _ := topologies.Source("capsule")
	p := routeText(t, source)
	for _, c := range []struct {
		plane           string
		switches, nodes bool
	}{{"A", true, false}, {"B", true, false}, {"A", false, true}, {"B", false, true}, {"B", true, true}} {
		for phase := range releasePhases {
			name := fmt.Sprintf("%+v in phase %d", c, phase)
			r := simulateStall(t, p, sim.OnPlane(c.plane, c.switches, c.nodes), phase)
			if harmed := harmedCycles(r); harmed > 0 || r.Verdict != checker.Pass {
				t.Errorf("%s: %d cycles were harmed, and the verdict is %s: %v", name, harmed, r.Verdict, r.Reasons)
			}
			if len(r.Suspects) != 1 || r.Suspects[0].Name != "plane "+c.plane {
				t.Errorf("%s: the suspects are %+v, want only the plane", name, r.Suspects)
			}
			for _, task := range r.Tasks {
				if task.LateCycles > 3 {
					t.Errorf("%s: %d cycles of %s were late, want only those at the release",
						name, task.LateCycles, task.Name)
				}
			}
			if c.switches && r.Tasks[0].StaleMessages == 0 {
				t.Errorf("%s: no stale message was counted", name)
			}
		}
	}
}

func TestWithoutAgeLimitsAStalledPlanesBacklogCrossesOverAndHurts(t *testing.T) {
	t.Parallel()
	source, _ := topologies.Source("capsule")
	p := routeText(t, source)
	for _, sw := range p.Switches {
		for i := range sw.Rules {
			sw.Rules[i].MaxAge = 0
		}
	}
	for phase := range releasePhases {
		if harmedCycles(simulateStall(t, p, sim.OnPlane("A", true, false), phase)) > 0 {
			return
		}
	}
	t.Error("no release of the backlog harmed a cycle, so the test with age limits shows nothing")
}
