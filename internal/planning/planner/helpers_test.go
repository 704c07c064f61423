package planner_test

import (
	"cmp"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

func parse(tb testing.TB, text string) *topology.Topology {
	tb.Helper()
	topo, err := topology.Parse("test.yaml", []byte(text))
	if err != nil {
		tb.Fatalf("%v\n%s", err, text)
	}
	return topo
}

// route plans a topology. It fails the test if verify finds anything but problems that the planner reports.
func route(tb testing.TB, topo *topology.Topology, opts planner.Options) *plan.Plan {
	tb.Helper()
	p, err := planner.Route(tb.Context(), topo, opts)
	if err != nil {
		tb.Fatal(err)
	}
	for _, f := range verify.Plan(p).Failures {
		if f.Check == verify.Timing { // a matter of the design; package timing has the tests
			continue
		}
		if f.Check != verify.Deadline && f.Check != verify.Capacity || len(planner.Problems(p)) == 0 {
			tb.Fatalf("%s: %s", f.Check, f.Message)
		}
	}
	return p
}

// figures are the objectives of a placement, in order of priority.
type figures struct {
	worst, sum int64
	positions  int
}

func (f figures) compare(g figures) int {
	return cmp.Or(cmp.Compare(f.worst, g.worst), cmp.Compare(f.sum, g.sum), f.positions-g.positions)
}

func figuresOf(p *plan.Plan) figures {
	f := figures{worst: int64(p.WorstLatency), positions: len(p.Positions)}
	for _, c := range p.Channels {
		if c.Kind == plan.Agreement && c.Plane == "A" {
			f.sum += int64(c.Latency)
		}
	}
	return f
}

// deliveries follows one frame through the tables, and counts the copies that
// reach each node with the id that the plan announces.
func deliveries(p *plan.Plan, c plan.Channel) map[string]int {
	switches := map[string]plan.Switch{}
	for _, s := range p.Switches {
		switches[s.Name] = s
	}
	copies := map[string]int{}
	var send func(from, to string, vl uint16)
	send = func(from, to string, vl uint16) {
		s, isSwitch := switches[to]
		if !isSwitch && vl == c.ArrivesAs() {
			copies[to]++
		}
		peers := map[int]string{}
		for _, port := range s.Ports {
			peers[port.Port] = port.Peer
		}
		for _, rule := range s.Rules {
			if rule.VL == vl && peers[rule.In] == from {
				for _, out := range rule.Out {
					send(to, peers[out], cmp.Or(rule.SetVL, vl))
				}
			}
		}
	}
	for _, node := range p.Topology.Nodes {
		if node.Name == c.Source {
			send(node.Name, p.Topology.Network.PositionOf(&node, int(c.Plane[0]-'A'))+"@"+c.Plane, c.VL)
		}
	}
	return copies
}
