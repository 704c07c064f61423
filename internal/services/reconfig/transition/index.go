package transition

import (
	"cmp"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/planner/plan"
)

// switchPort is one port of one switch.
type switchPort struct {
	sw   string
	port int
}

// ruleKey is what a rule matches: an ingress port and a virtual-link id.
type ruleKey struct {
	switchPort
	vl uint16
}

// planIndex holds lookup tables for a plan's cables and rules.
type planIndex struct {
	layout     *layout.Layout
	peerByPort map[switchPort]string
	portByPeer map[[2]string]int // by switch and peer
	rules      map[ruleKey]*plan.Rule
}

func newPlanIndex(p *plan.Plan) *planIndex {
	x := &planIndex{
		layout:     layout.Of(p.Topology),
		peerByPort: map[switchPort]string{},
		portByPeer: map[[2]string]int{},
		rules:      map[ruleKey]*plan.Rule{},
	}
	for _, sw := range p.Switches {
		for _, port := range sw.Ports {
			x.peerByPort[switchPort{sw.Name, port.Port}] = port.Peer
			x.portByPeer[[2]string{sw.Name, port.Peer}] = port.Port
		}
		for i, r := range sw.Rules {
			x.rules[ruleKey{switchPort{sw.Name, r.In}, r.VL}] = &sw.Rules[i]
		}
	}
	return x
}

// ruleAt is a rule and the switch that has it.
type ruleAt struct {
	sw string
	*plan.Rule
}

// trace lists the rules that a channel's frames match. Each rule appears once, after a
// rule that forwards to it.
func (x *planIndex) trace(c *plan.Channel) (steps []ruleAt) {
	seen := map[*plan.Rule]bool{nil: true}
	enter := func(from, at string, vl uint16) {
		if r := x.rules[ruleKey{switchPort{at, x.portByPeer[[2]string{at, from}]}, vl}]; !seen[r] {
			seen[r] = true
			steps = append(steps, ruleAt{at, r})
		}
	}
	enter(c.Source, x.layout.SwitchOn(c.Source, c.Plane), c.VL)
	for i := 0; i < len(steps); i++ {
		s := steps[i]
		for _, port := range s.Out {
			enter(s.sw, x.peerByPort[switchPort{s.sw, port}], cmp.Or(s.SetVL, s.VL))
		}
	}
	return steps
}
