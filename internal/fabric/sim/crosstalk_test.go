package sim_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/topology"
)

var capsuleLoop = scenario.Loop{Graph: "capsule", F: 1, G: 1, Protocol: topology.CrossTalk, Seed: 1}

func TestCrossTalkMasksAFullBudgetOfFaults(t *testing.T) { campaign(t, false) }

func TestCrossTalkMasksAFullBudgetOfFaultsWithDuplicatesDropped(t *testing.T) { campaign(t, true) }

var wholeCampaign = flag.Bool("whole-campaign", false, "run as many cycles with duplicates dropped as without")

// campaign runs 3 graphs, 4 fault budgets and 12 trials of 700 cycles: 100,800 cycles in all.
func campaign(t *testing.T, dropDuplicates bool) {
	cycles := int64(700)
	if testing.Short() || dropDuplicates && !*wholeCampaign {
		cycles = 70
	}
	for _, graph := range scenario.Graphs {
		for _, budget := range [][2]int{{1, 1}, {1, 2}, {2, 1}, {2, 2}} {
			t.Run(fmt.Sprintf("%s f=%d g=%d", graph, budget[0], budget[1]), func(t *testing.T) {
				t.Parallel()
				for trial := range 12 {
					seed := uint64(trial)
					p := route(t, scenario.Loop{
						Graph:          graph,
						F:              budget[0],
						G:              budget[1],
						Protocol:       topology.CrossTalk,
						Seed:           seed,
						DropDuplicates: dropDuplicates,
					})
					wantClean(t, simulate(t, p, cycles, seed, fullBudget(p, trial, rand.New(rand.NewPCG(seed, 1)))...))
				}
			})
		}
	}
}

func TestLongMessagesAreAgreedOnWhole(t *testing.T) {
	for i, gap := range []time.Duration{0, time.Millisecond, 0, time.Millisecond} {
		loop := capsuleLoop
		loop.DropDuplicates = i >= 2
		loop.Adjust = func(topo *topology.Topology, task *topology.Task) {
			topo.Network.FragmentGap = gap
			task.SensorBytes = 4000
			task.OutputBytes = 3000
		}
		p := route(t, loop)
		for trial := range nodeFaultKinds {
			wantClean(t, simulate(t, p, 200, 1, fullBudget(p, trial, rand.New(rand.NewPCG(1, 1)))...))
		}
	}
}

func TestOneByteValuesAndNoStateWork(t *testing.T) {
	loop := capsuleLoop
	loop.Adjust = func(_ *topology.Topology, task *topology.Task) {
		task.SensorBytes = 1
		task.OutputBytes = 1
		task.StateBytes = 0
		task.WCET = 0
	}
	wantClean(t, simulate(t, route(t, loop), 300, 1, "s1:equivocate", "r1:lie"))
}

func TestOneNodeCanHaveEveryRoleInSeveralTasks(t *testing.T) {
	loop := capsuleLoop
	loop.Adjust = func(topo *topology.Topology, task *topology.Task) {
		task.Sensors = task.Replicas
		task.Actuators = task.Replicas
		second := *task
		second.Name = "second"
		second.Period = 50 * time.Millisecond
		second.Deadline = 50 * time.Millisecond
		topo.Tasks = append(topo.Tasks, second)
	}
	p := route(t, loop)
	for _, kind := range nodeFaultKinds {
		r := simulate(t, p, 400, 1, "r2:"+kind)
		wantClean(t, r)
		if r.Tasks[0].Cycles != 100 || r.Tasks[1].Cycles != 400 {
			t.Fatalf("ran %d and %d cycles", r.Tasks[0].Cycles, r.Tasks[1].Cycles)
		}
	}
}

func TestFaultsMayMoveFromNodeToNode(t *testing.T) {
	p := route(t, capsuleLoop)
	for _, kind := range nodeFaultKinds {
		faults := []string{"s1:" + kind + ":10-49", "s2:lie:52-99", "a1:" + actuatorKind(kind) + ":10-49"}
		if kind != "crash" && kind != "twin" { // these make a replica lose its state
			faults = append(faults, "r1:"+kind+":10-49", "r2:lie:52-")
		}
		if warnings := fault.Warnings(p.Topology, newRun(t, p, 120, faults)); len(warnings) > 0 {
			t.Fatal(warnings)
		}
		wantClean(t, simulate(t, p, 120, 1, faults...))
	}
}

func TestACableDownIsMasked(t *testing.T) {
	p := route(t, capsuleLoop)
	c := p.Channels[0]
	for _, cable := range []string{
		c.Via[0] + "@A+" + c.Via[0] + "@B", c.Source + "+" + positionOf(p, c.Source) + "@B",
	} {
		wantClean(t, simulate(t, p, 200, 1, c.Source+":equivocate", cable+":down"))
	}
}

func TestTheLongestDelaysReachTheBoundExactly(t *testing.T) {
	loop := capsuleLoop
	loop.Adjust = func(topo *topology.Topology, _ *topology.Task) {
		for i := range topo.Nodes { // every output then takes the longest route
			topo.Nodes[i].Position = topo.Network.Switches[0]
		}
	}
	task := simulate(t, route(t, loop), 2000, 1).Tasks[0]
	if task.Latency.Max != task.Bound {
		t.Fatalf("the worst latency is %v, and the bound %v", task.Latency.Max, task.Bound)
	}
}

func TestTheSameSeedGivesTheSameBytes(t *testing.T) {
	p := route(t, capsuleLoop)
	recordOf := func(seed uint64) []byte {
		run := newRun(t, p, 200, fullBudget(p, 2, rand.New(rand.NewPCG(1, 1))))
		var out bytes.Buffer
		w := record.NewWriter(&out, run, run.Nodes())
		end, err := sim.Run(t.Context(), sim.Config{Plan: p, Run: run, Seed: seed, Record: w.Event})
		if err != nil {
			t.Fatal(err)
		}
		if err := w.Close(end); err != nil {
			t.Fatal(err)
		}
		return out.Bytes()
	}
	if !bytes.Equal(recordOf(7), recordOf(7)) {
		t.Fatal("the same seed gave different records")
	}
	if bytes.Equal(recordOf(7), recordOf(8)) {
		t.Fatal("different seeds gave the same record")
	}
}

func TestEquivocatingSensorSplitsReplicasWithoutAgreement(t *testing.T) {
	loop := capsuleLoop
	loop.Protocol = topology.NoBFT
	p := route(t, loop)
	wantClean(t, simulate(t, p, 200, 1))
	r := simulate(t, p, 200, 1, "s1:equivocate")
	wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
}

func TestSensorAtTheWindowsEdgeSplitsReplicasWithoutStamps(t *testing.T) {
	for _, kind := range []string{"late", "early"} {
		p := route(t, capsuleLoop)
		wantClean(t, simulate(t, p, 400, 1, "s1:"+kind))
		fault.RemoveStamps(p)
		wantClean(t, simulate(t, p, 400, 1))
		r := simulate(t, p, 400, 1, "s1:"+kind)
		wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
	}
}

// Two different frames with the same stamp look like duplicates, so each plane may forward a different one.
func TestDroppingDuplicatesSplitsReplicasWithoutUniqueStamps(t *testing.T) {
	loop := capsuleLoop
	loop.DropDuplicates = true
	p := route(t, loop)
	faults := []string{"s1:equivocate", p.Channels[0].Via[1] + "@A:omit"}
	wantClean(t, simulate(t, p, 2000, 1, faults...))
	for _, sw := range p.Switches {
		for i := range sw.Rules {
			sw.Rules[i].Stamp = false // the sensor's own stamp is the same on all its frames
		}
	}
	r := simulate(t, p, 2000, 1, faults...)
	wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
}

func TestOneFaultTooManyFails(t *testing.T) {
	p := route(t, capsuleLoop)
	c := p.Channels[0]
	wrong := func(task checker.Task) int64 { return task.WrongOutputs }
	missed := func(task checker.Task) int64 { return task.MissedOutputs }
	split := func(task checker.Task) int64 { return task.Disagreements }
	for _, control := range []struct {
		faults []string
		count  func(checker.Task) int64
	}{
		{[]string{"s1:lie", "s2:lie"}, wrong},
		{[]string{"r1:lie", "r2:lie"}, wrong},
		{[]string{"r1:crash", "r2:crash"}, missed},
		{[]string{c.Via[1] + "@A:omit", c.Via[1] + "@B:omit"}, split},
	} {
		if len(fault.Warnings(p.Topology, newRun(t, p, 200, control.faults))) == 0 {
			t.Errorf("%v caused no warning", control.faults)
		}
		r := simulate(t, p, 200, 1, control.faults...)
		wantFail(t, r, control.count(r.Tasks[0]), "violations of the expected kind")
	}
}

func BenchmarkCycle(b *testing.B) {
	p := route(b, capsuleLoop)
	b.ReportAllocs()
	b.ResetTimer()
	simulate(b, p, int64(b.N), 1)
}
