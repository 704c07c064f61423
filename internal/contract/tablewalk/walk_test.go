package tablewalk_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// The switches of the diamond, as indexes into the plan's.
const (
	a = iota
	b
	c
	d
)

// diamond sends vl 7 from src to a, to d by way of both b and c, and on through e to dst.
// The two copies match different rules in d, and the same rule in e.
func diamond() *plan.Plan {
	table := func(name string, peers []string, rules ...plan.Rule) plan.Switch {
		s := plan.Switch{Name: name, Rules: rules}
		for i, peer := range peers {
			s.Ports = append(s.Ports, plan.Port{Port: i + 1, Peer: peer})
		}
		return s
	}
	rule := func(in int, out ...int) plan.Rule { return plan.Rule{In: in, VL: 7, Out: out} }
	return &plan.Plan{
		Topology: &topology.Topology{
			Network: topology.Network{Planes: 1},
			Nodes:   []topology.Node{{Name: "src", Position: "a"}, {Name: "dst", Position: "e"}},
		},
		Channels: []plan.Channel{{VL: 7, Source: "src", Plane: "A", Destinations: []string{"dst"}}},
		Switches: []plan.Switch{
			table("a@A", []string{"src", "b@A", "c@A"}, rule(1, 2, 3)),
			table("b@A", []string{"a@A", "d@A"}, rule(1, 2)),
			table("c@A", []string{"a@A", "d@A"}, rule(1, 2)),
			table("d@A", []string{"b@A", "c@A", "e@A"}, rule(1, 3), rule(2, 3)),
			table("e@A", []string{"d@A", "dst"}, rule(1, 2)),
		},
	}
}

func dropDuplicatesInD(p *plan.Plan) {
	p.Switches[d].Rules[0].Once = 1
	p.Switches[d].Rules[1].Once = 1
}

// describe writes each hop as sender, receiver, id and copies, with planes left out.
func describe(r *tablewalk.Route) (hops []string) {
	for _, h := range r.Hops {
		hops = append(hops, fmt.Sprintf("%.1s%.1s %d x%v", h.Cable.From, h.Cable.To, h.VL, h.Copies))
		if !h.Cable.ToSwitch {
			hops[len(hops)-1] += " delivered"
		}
	}
	return hops
}

func TestWalkFindsEveryHopWithItsCopies(t *testing.T) {
	twoCopies := []string{
		"sa 7 x1", "ab 7 x1", "bd 7 x1", "de 7 x1", "ed 7 x2 delivered", "ac 7 x1", "cd 7 x1", "de 7 x1",
	}
	for name, tc := range map[string]struct {
		edit  func(*plan.Plan)
		opts  tablewalk.Options
		hops  []string
		loops bool
	}{
		"copies add up where they match one rule": {edit: func(*plan.Plan) {}, hops: twoCopies},
		"duplicates are dropped": {
			edit: dropDuplicatesInD,
			hops: []string{"sa 7 x1", "ab 7 x1", "bd 7 x1", "de 7 x1", "ed 7 x1 delivered", "ac 7 x1", "cd 7 x1"},
		},
		"duplicates are kept on request": {
			edit: dropDuplicatesInD, opts: tablewalk.Options{KeepDuplicates: true}, hops: twoCopies,
		},
		"a relabelled copy matches by its new id": {
			edit: func(p *plan.Plan) {
				p.Switches[b].Rules[0].SetVL = 8
				p.Switches[c].Rules[0].SetVL = 9
				p.Switches[d].Rules[1].VL = 9
			},
			hops: []string{"sa 7 x1", "ab 7 x1", "bd 8 x1", "ac 7 x1", "cd 9 x1", "de 9 x1"},
		},
		"ports without a cable are skipped": {
			edit: func(p *plan.Plan) {
				p.Switches[a].Rules[0].Out = []int{9, 2}
				p.Switches[b].Rules[0].In = 9
			},
			hops: []string{"sa 7 x1", "ab 7 x1"},
		},
		"a loop is followed once": {
			edit: func(p *plan.Plan) {
				p.Switches[a].Rules = []plan.Rule{{In: 1, VL: 7, Out: []int{2}}, {In: 2, VL: 7, Out: []int{2}}}
				p.Switches[b].Rules[0].Out = []int{1}
			},
			hops:  []string{"sa 7 x1", "ab 7 x1", "ba 7 x1", "ab 7 x1"},
			loops: true,
		},
		"no entry rule": {edit: func(p *plan.Plan) { p.Switches[a].Rules = nil }, hops: []string{"sa 7 x1"}},
		"no uplink":     {edit: func(p *plan.Plan) { p.Channels[0].Plane = "B" }},
	} {
		t.Run(name, func(t *testing.T) {
			p := diamond()
			tc.edit(p)
			r := tablewalk.NewIndex(p, tc.opts).Walk(&p.Channels[0])
			if got := describe(r); !slices.Equal(got, tc.hops) {
				t.Errorf("the hops are %q, want %q", got, tc.hops)
			}
			if r.Loops != tc.loops {
				t.Errorf("Loops is %t, want %t", r.Loops, tc.loops)
			}
			if enters := len(tc.hops) > 1; (r.Entry != nil) != enters {
				t.Errorf("Entry is %v, and the frame takes %d hops", r.Entry, len(tc.hops))
			}
			checkGraph(t, r)
		})
	}
}

// checkGraph checks that hops and visits point at each other, in topological order.
func checkGraph(t *testing.T, r *tablewalk.Route) {
	t.Helper()
	for i, h := range r.Hops {
		if h.From != nil && (r.Visits[h.From.ID] != h.From || !slices.Contains(h.From.Out, h)) {
			t.Errorf("hop %d is not listed by the visit that it leaves", i)
		}
		if h.To != nil && (r.Visits[h.To.ID] != h.To || !slices.Contains(h.To.In, h)) {
			t.Errorf("hop %d is not listed by the visit that it enters", i)
		}
		if h.From != nil && h.To != nil && h.From.ID >= h.To.ID {
			t.Errorf("hop %d leads from visit %d back to visit %d", i, h.From.ID, h.To.ID)
		}
	}
}

func TestIndexListsEachDirectionOfEachCableOnce(t *testing.T) {
	x := tablewalk.NewIndex(diamond(), tablewalk.Options{})
	if len(x.Cables) != 14 {
		t.Errorf("7 cables have %d directions", len(x.Cables))
	}
	for i, cable := range x.Cables {
		if cable.ID != i || x.Cable(cable.From, cable.To) != cable {
			t.Errorf("the cable from %s to %s is not found by its id and its ends", cable.From, cable.To)
		}
	}
	if last := x.Cable("e@A", "dst"); !last.FromSwitch || last.ToSwitch || last.Port != 1 {
		t.Errorf("the cable from the second port of a switch to a node is %+v", last)
	}
	if x.Cable("a@A", "e@A") != nil {
		t.Error("found a cable that the plan does not have")
	}
}
