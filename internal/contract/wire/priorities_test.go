package wire_test

import (
	"testing"

	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func route(t *testing.T, queueing, moreKeys string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("test.yaml", []byte(`
network: {`+queueing+` switches: [x, y, z], links: [[x, y], [y, z]]}
tolerate: {switches: 2}
nodes: {s1: x, s2: y, s3: z, r1: x, r2: y, r3: z}
tasks:
  - {name: fast, priority: 6, period: 50ms, wcet: 1ms,
     sensors: &s [s1, s2, s3], replicas: &r [r1, r2, r3], actuators: *s}
  - {name: slow, period: 100ms, wcet: 1ms, sensors: *s, replicas: *r, actuators: *s}
flows: [{name: logs, from: s1, to: [r2], bag: 4ms}, {name: alarm, from: s1, to: [r3], bag: 4ms, priority: 2}]
`+moreKeys))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestAFrameKeepsItsPriorityUnderEveryIDOfItsRoute(t *testing.T) {
	for _, managers := range []string{"", "managers: {nodes: *r, requesters: *r, period: 50ms}"} {
		p := route(t, "queueing: priority,", managers)
		levels, index := wire.PrioritiesByVL(p), tablewalk.NewIndex(p, tablewalk.Options{})
		relabelled := 0
		for i, c := range p.Channels {
			want := map[string]int{"fast": 6, "alarm": 2}[c.Task+c.Flow]
			ids := []uint16{c.VL}
			for _, hop := range index.Walk(&p.Channels[i]).Hops {
				if hop.VL != c.VL {
					ids = append(ids, hop.VL)
					relabelled++
				}
			}
			if managers != "" && c.Task != "" {
				ids = append(ids, ids[len(ids)-1]+7) // in the last bank
			}
			for _, vl := range ids {
				if levels[vl] != want {
					t.Errorf("vl %d, on the route of vl %d, has priority %d, want %d", vl, c.VL, levels[vl], want)
				}
			}
		}
		if relabelled == 0 {
			t.Error("no route relabels its frames, so the test shows nothing")
		}
	}
}

func TestRealPortsHavePrioritiesOnlyIfTheTopologyAsks(t *testing.T) {
	for _, queueing := range []string{"", "queueing: fifo,"} {
		if levels := wire.PrioritiesByVL(route(t, queueing, "")); len(levels) > 0 {
			t.Errorf("with %q, ports get the priorities %v", queueing, levels)
		}
	}
}
