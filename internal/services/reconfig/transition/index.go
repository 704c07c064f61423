package transition

import (
	"cmp"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
)

// switchPort is one port of one switch.
type socket struct {
	at   string
	port int
}

// ruleKey is what a rule matches: an ingress port and a virtual-link id.
type match struct {
	socket
	vl uint16
}

// index holds lookup tables for a plan's cables and rules.
type index struct {
	homes map[string]string // by node: the position that it is cabled to
	peers map[socket]string
	ports map[[2]string]int // by switch and peer
	rules map[match]*plan.Rule
}

func newIndex(p *plan.Plan) *index {
	x := &index{servicespec.Homes(p.Topology), map[socket]string{}, map[[2]string]int{}, map[match]*plan.Rule{}}
	for _, sw := range p.Switches {
		for _, port := range sw.Ports {
			x.peers[socket{sw.Name, port.Port}] = port.Peer
			x.ports[[2]string{sw.Name, port.Peer}] = port.Port
		}
		for i, r := range sw.Rules {
			x.rules[match{socket{sw.Name, r.In}, r.VL}] = &sw.Rules[i]
		}
	}
	return x
}

// ruleAt is a rule and the switch that has it.
type step struct {
	at string
	*plan.Rule
}

// trace lists the rules that a channel's frames match. Each rule appears once, after a
// rule that forwards to it.
func (x *index) trace(c *plan.Channel) (steps []step) {
	seen := map[*plan.Rule]bool{nil: true}
	enter := func(from, at string, vl uint16) {
		if r := x.rules[match{socket{at, x.ports[[2]string{at, from}]}, vl}]; !seen[r] {
			seen[r], steps = true, append(steps, step{at, r})
		}
	}
	enter(c.Source, x.homes[c.Source]+"@"+c.Plane, c.VL)
	for i := 0; i < len(steps); i++ {
		s := steps[i]
		for _, port := range s.Out {
			enter(s.at, x.peers[socket{s.at, port}], cmp.Or(s.SetVL, s.VL))
		}
	}
	return steps
}
