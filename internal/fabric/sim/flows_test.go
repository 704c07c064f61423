package sim_test

import (
	"testing"
	"time"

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

// Each frame takes 100 us of a cable, and the two meet on the last one.
const twoFlows = `
network: {switches: [sw], switch_latency: 16us, clock_skew: 0us}
nodes: {a: sw, b: sw, c: sw}
flows:
  - {name: first, from: a, to: [c], bag: 1ms, max_frame: 1230}
  - {name: second, from: b, to: [c], bag: 2ms, max_frame: 1230}`

func TestFlowsQueueBehindEachOther(t *testing.T) {
	const us = time.Microsecond
	rows := simulate(t, routeText(t, []byte(twoFlows)), 2000, 1).Flows
	first, second := rows[0], rows[1]
	if first.Sent != 2000 || second.Sent != 1000 || first.Lost+second.Lost != 0 ||
		first.Min != 216*us || max(first.Max, second.Max) != 316*us || first.Jitter != first.Max-first.Min ||
		first.Bound < 316*us {
		t.Fatalf("%+v", rows)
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
		if r.Flows[0].Sent != 200 || r.Flows[0].Lost != lost || r.Verdict != checker.Pass {
			t.Errorf("%v: %+v", faults, r.Flows)
		}
	}
}

func TestShippedFlowsStayWithinTheirBoundsBesideTheTasks(t *testing.T) {
	for _, name := range topologies.Names() {
		source, _ := topologies.Source(name)
		r := simulate(t, routeText(t, source), 100, 1)
		if wantClean(t, r); len(r.Flows) == 0 {
			t.Fatal(name, "carried no flow")
		}
		for _, f := range r.Flows {
			if f.Sent == 0 || f.Lost != 0 || f.Min <= 0 || f.Max > f.Bound {
				t.Errorf("%s: %+v", name, f)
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
