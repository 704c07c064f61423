package sim_test

import (
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

func routeText(t testing.TB, text []byte) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("test", text)
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// Each frame takes 100 us to transmit, and the two flows share the last cable.
const twoFlows = `
network: {switches: [sw], switch_latency: 16us, clock_skew: 0us}
nodes: {a: sw, b: sw, c: sw}
flows:
  - {name: first, from: a, to: [c], bag: 1ms, max_frame: 1230}
  - {name: second, from: b, to: [c], bag: 2ms, max_frame: 1230}`

func TestFlowsQueueBehindEachOther(t *testing.T) {
	rows := simulate(t, routeText(t, []byte(twoFlows)), 2000, 1).Flows
	first, second := rows[0], rows[1]
	if first.Sent != 2000 || second.Sent != 1000 {
		t.Errorf("sent %d and %d frames, want 2000 and 1000", first.Sent, second.Sent)
	}
	if lost := first.Lost + second.Lost; lost != 0 {
		t.Errorf("lost %d frames", lost)
	}
	if first.Min != 216*us {
		t.Errorf("the lowest latency is %v, want 216us", first.Min)
	}
	if highest := max(first.Max, second.Max); highest != 316*us {
		t.Errorf("the highest latency is %v, want 316us", highest)
	}
	if first.Jitter != first.Max-first.Min {
		t.Errorf("the jitter is %v, want %v", first.Jitter, first.Max-first.Min)
	}
	if first.Bound < 316*us {
		t.Errorf("the bound is %v, want at least 316us", first.Bound)
	}
}

func TestAFlowsFrameIsLostOnlyIfEveryPlaneLosesIt(t *testing.T) {
	p := routeText(t, []byte(twoFlows))
	for lost, faults := range map[int64][]string{
		0:   {"sw@A:omit"},
		100: {"sw@A:down", "sw@B:down:50-149"},
		30:  {"a:crash:170-"},
	} {
		r := simulate(t, p, 200, 1, faults...)
		if f := r.Flows[0]; f.Sent != 200 || f.Lost != lost {
			t.Errorf("%v: lost %d of %d frames, want %d of 200", faults, f.Lost, f.Sent, lost)
		}
		if r.Verdict != checker.Pass {
			t.Errorf("%v: the verdict is %q", faults, r.Verdict)
		}
	}
}

func TestShippedFlowsStayWithinTheirBoundsBesideTheTasks(t *testing.T) {
	for _, name := range topologies.Names() {
		source, _ := topologies.Source(name)
		r := simulate(t, routeText(t, source), 100, 1)
		wantClean(t, r)
		if len(r.Flows) == 0 {
			t.Fatal(name, "carried no flow")
		}
		for _, f := range r.Flows {
			if f.Sent == 0 || f.Lost != 0 {
				t.Errorf("%s, %s: lost %d of %d frames", name, f.Name, f.Lost, f.Sent)
			}
			if f.Min <= 0 || f.Max > f.Bound {
				t.Errorf("%s, %s: latencies from %v to %v, want within (0, %v]", name, f.Name, f.Min, f.Max, f.Bound)
			}
		}
	}
}

func BenchmarkCapsule(b *testing.B) {
	source, _ := topologies.Source("capsule")
	p := routeText(b, source)
	b.ReportAllocs()
	b.ResetTimer()
	simulate(b, p, int64(b.N), 1)
}
