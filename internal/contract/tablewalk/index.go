// Package tablewalk follows a channel's frames through the forwarding tables of a
// plan. An [Index] holds the plan's cables and rules, and [Index.Walk] gives the
// graph of every copy that the switches make of one frame. The cable loads, the
// delay analysis and the reliability analysis are all computed from that graph.
//
// The verifier must not import this package. It follows the tables with its own
// code, so that a mistake here cannot also hide in the proof.
package tablewalk

import (
	"cmp"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/dedup"
	"github.com/xtplan/xtplan/internal/contract/layout"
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

	byEnds  map[[2]string]*Cable
	layout  *layout.Layout
	leaders map[*plan.Rule]*plan.Rule // the first rule of each group that drops duplicates
}

// Cable is one direction of a cable.
type Cable struct {
	ID                   int    // index into Index.Cables
	From, To             string // each names a node, a guard or a switch
	FromSwitch, ToSwitch bool
	Port                 int // index into the Ports of From, if From is a switch

	// ids, in rising order, and rules are those of the port at which the cable ends.
	ids    []uint16
	rules  []*plan.Rule
	egress []*Cable // the cables that leave To, by port number
}

// rule returns the rule that matches an id at the far end of the cable, or nil.
func (c *Cable) rule(vl uint16) *plan.Rule {
	if i, found := slices.BinarySearch(c.ids, vl); found {
		return c.rules[i]
	}
	return nil
}

// NewIndex indexes a plan. It skips rules whose input port has no cable.
func NewIndex(p *plan.Plan, opts Options) *Index {
	x := &Index{byEnds: map[[2]string]*Cable{}, layout: layout.Of(p.Topology)}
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
	highest := 0
	for _, port := range s.Ports {
		highest = max(highest, port.Port)
	}
	egress := make([]*Cable, highest+1)
	ingress := make([]*Cable, highest+1)
	for i, port := range s.Ports {
		out := x.addCable(s.Name, port.Peer)
		out.Port = i
		egress[port.Port] = out
	}
	for _, port := range s.Ports {
		in := x.addCable(port.Peer, s.Name)
		in.rules, in.egress = nil, egress
		ingress[port.Port] = in
	}
	for i, rule := range s.Rules {
		if in := atPort(ingress, rule.In); in != nil {
			in.rules = append(in.rules, &s.Rules[i])
		}
	}
	for _, port := range s.Ports {
		in := ingress[port.Port]
		byID := func(a, b *plan.Rule) int { return cmp.Compare(a.VL, b.VL) }
		if !slices.IsSortedFunc(in.rules, byID) {
			slices.SortStableFunc(in.rules, byID)
		}
		in.ids = make([]uint16, len(in.rules))
		for i, rule := range in.rules {
			in.ids[i] = rule.VL
		}
	}
}

func atPort(cables []*Cable, port int) *Cable {
	if port < 0 || port >= len(cables) {
		return nil
	}
	return cables[port]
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
