package reliability

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// planWithGates returns a plan and faults under which exactly the given messages of the first
// cycle go missing. The last hop of each is routed through a gate: an extra switch
// that takes no time, and is down during that one round. It reports false if a
// switch has no free port for a gate.
func (m *model) planWithGates(lostMessages []lostMessage) (_ *plan.Plan, gateFaults []record.Fault, ok bool) {
	p := *m.plan
	p.Switches = slices.Clone(p.Switches)
	// Clocks run up to one skew ahead of the time by which faults are scheduled.
	zero := m.run.CycleStart(0, 0) - p.Topology.Network.ClockSkew
	for _, g := range lostMessages {
		msg := m.messages[g.message]
		for _, c := range msg.channels {
			for i, node := range msg.names {
				if g.destinations>>i&1 == 0 {
					continue
				}
				for plane := range p.Topology.Network.Planes {
					gate := fmt.Sprintf(":%d@%s", len(p.Switches), c.Plane)
					at := switchOf(p.Switches, node, topology.PlaneName(plane))
					inserted, room := insertGate(&p, at, gate, c.ArrivesAs(), node)
					if !room {
						return nil, nil, false
					} else if inserted {
						gateFaults = append(gateFaults, record.Fault{
							Name: gate,
							Kind: fault.Down,
							From: zero + msg.round.Send.From,
							To:   zero + msg.round.Receive.To,
						})
					}
				}
			}
		}
	}
	return &p, gateFaults, true
}

// insertGate inserts a gate before a node, if the switch with index at delivers that VL id to the node.
func insertGate(p *plan.Plan, at int, gate string, vl uint16, node string) (inserted, room bool) {
	if at < 0 {
		return false, true
	}
	sw := &p.Switches[at]
	exit, free := portTo(sw, node), 1
	for slices.ContainsFunc(sw.Ports, func(p plan.Port) bool { return p.Port == free }) {
		free++
	}
	rules := slices.Clone(sw.Rules)
	for i := range rules {
		if r, j := &rules[i], slices.Index(rules[i].Out, exit); j >= 0 && outputVL(r) == vl {
			r.Out = slices.Clone(r.Out)
			inserted = true
			r.Out[j] = free
		}
	}
	if !inserted || free > plan.MaxPorts {
		return false, !inserted
	}
	rules = append(rules, plan.Rule{In: free, VL: vl, Out: []int{exit}})
	sw.Rules = rules
	sw.Ports = append(slices.Clip(sw.Ports), plan.Port{Port: free, Peer: gate})
	p.Switches = append(p.Switches, plan.Switch{
		Name: gate, Ports: []plan.Port{{Port: 1, Peer: sw.Name}}, Rules: []plan.Rule{{In: 1, VL: vl, Out: []int{1}}},
	})
	return true, true
}

// portTo returns the number of the port that leads to a peer, or 0.
func portTo(sw *plan.Switch, peer string) int {
	if i := slices.IndexFunc(sw.Ports, func(p plan.Port) bool { return p.Peer == peer }); i >= 0 {
		return sw.Ports[i].Port
	}
	return 0
}

// switchOf returns the index of a node's switch on a plane, or -1.
func switchOf(switches []plan.Switch, node, plane string) int {
	return slices.IndexFunc(switches, func(sw plan.Switch) bool {
		return strings.HasSuffix(sw.Name, "@"+plane) && portTo(&sw, node) > 0
	})
}
