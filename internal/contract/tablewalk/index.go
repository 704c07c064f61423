// Package tablewalk follows a channel's frames through the forwarding tables of a
// plan. An [Index] holds the plan's cables and rules, and [Index.Walk] gives the
// graph of every copy that the switches make of one frame. The cable loads, the
// delay analysis and the reliability analysis are all computed from that graph.
//
// The verifier must not import this package. It follows the tables with its own
// code, so that a mistake here cannot also hide in the proof.
package tablewalk

import (
	"github.com/xtplan/xtplan/internal/contract/dedup"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
)

// Options changes how the switches are modelled. The zero value follows the plan.
type Options struct {
	// KeepDuplicates ignores plan.Rule.Once, so that every copy is forwarded.
	KeepDuplicates bool
}

// Index holds a plan's cables and rules for look-up. It points into the plan, which
// must not change while the index is in use.
type Index struct {
	// Cables lists each direction of each cable once. Switch by switch, the cables
	// that leave the switch come before those that enter it.
	Cables []*Cable

	byEnds    map[[2]string]*Cable
	positions map[string]string         // of each node and guard
	leaders   map[*plan.Rule]*plan.Rule // the first rule of each group that drops duplicates
}

// Cable is one direction of a cable.
type Cable struct {
	ID                   int    // index into Index.Cables
	From, To             string // each names a node, a guard or a switch
	FromSwitch, ToSwitch bool
	Port                 int // index into the Ports of From, if From is a switch

	rules  map[uint16]*plan.Rule // of the port at which the cable ends, by VL id
	egress map[int]*Cable        // the cables that leave To, by port number
}

// NewIndex indexes a plan. It skips rules whose input port has no cable.
func NewIndex(p *plan.Plan, opts Options) *Index {
	x := &Index{byEnds: map[[2]string]*Cable{}, positions: servicespec.PositionByNode(p.Topology)}
	if !opts.KeepDuplicates {
		x.leaders = dedup.FirstRuleOfGroup(p)
	}
	isSwitch := make(map[string]bool, len(p.Switches))
	for i := range p.Switches {
		isSwitch[p.Switches[i].Name] = true
		x.addSwitch(&p.Switches[i])
	}
	for _, c := range x.Cables {
		c.FromSwitch = isSwitch[c.From]
		c.ToSwitch = isSwitch[c.To]
	}
	return x
}

// Cable returns the cable from one device to another, or nil if there is none.
func (x *Index) Cable(from, to string) *Cable { return x.byEnds[[2]string{from, to}] }

func (x *Index) addSwitch(s *plan.Switch) {
	egress, ingress := map[int]*Cable{}, map[int]*Cable{}
	for i, port := range s.Ports {
		out := x.addCable(s.Name, port.Peer)
		out.Port = i
		egress[port.Port] = out
	}
	for _, port := range s.Ports {
		in := x.addCable(port.Peer, s.Name)
		in.rules = map[uint16]*plan.Rule{}
		in.egress = egress
		ingress[port.Port] = in
	}
	for i, rule := range s.Rules {
		if in := ingress[rule.In]; in != nil {
			in.rules[rule.VL] = &s.Rules[i]
		}
	}
}

// addCable returns the existing cable if the switch at its other end has added it.
func (x *Index) addCable(from, to string) *Cable {
	c := x.Cable(from, to)
	if c == nil {
		c = &Cable{ID: len(x.Cables), From: from, To: to}
		x.byEnds[[2]string{from, to}] = c
		x.Cables = append(x.Cables, c)
	}
	return c
}
