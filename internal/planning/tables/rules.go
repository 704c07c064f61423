package tables

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/routes"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Channel is what the rules of one channel follow from.
type Channel struct {
	Source       string
	Destinations []string
	Plane        int // on which the source sends
	Route        routes.Route
	IDs          []uint16 // on each leg of the route
	Stamp        bool
	Police       plan.Police
	// Once, unless 0, is how many frames to remember where copies meet.
	Once int
}

// Add writes a channel's rules (CrossTalk, Protocol 1). The first leg lies on
// the source's plane, and all others on every plane. At each position of the via
// a frame goes both onwards and across to the next plane, until the last.
func (b *Builder) Add(c *Channel) {
	entry := b.rule(c, 0, c.Plane, b.graph.Home(c.Source), b.nodePort[c.Source])
	entry.Stamp, entry.Police, entry.Unique = c.Stamp, new(c.Police), c.Once > 0

	for leg := range c.Route.Legs {
		for plane := range b.planes {
			if leg == 0 && plane != c.Plane {
				continue
			}
			for _, hop := range c.Route.Legs[leg].Hops {
				b.rule(c, leg, plane, hop.To, b.linkPort[graph.Hop{From: hop.To, To: hop.From}])
			}
			if plane != c.Plane {
				start := c.Route.Via[leg-1]
				previous := (plane + b.planes - 1) % b.planes
				b.rule(c, leg, plane, start, b.crossPort[crossing{start, plane, previous}])
			}
		}
	}
}

// rule adds the rule for a frame that reaches a switch on one leg of its route.
// The result is valid until the next call.
func (b *Builder) rule(c *Channel, leg, plane, position, in int) *plan.Rule {
	r := plan.Rule{In: in, VL: c.IDs[leg]}
	if leg < len(c.Route.Via) && position == c.Route.Via[leg] {
		if leg++; c.IDs[leg] != r.VL {
			r.SetVL = c.IDs[leg]
		}
	}
	// From the second position on, a copy from the plane before meets one from the position before.
	if plane != c.Plane && leg >= 2 && position == c.Route.Via[leg-1] {
		r.Once = c.Once
	}
	r.Out = b.egress(c, leg, plane, position)
	s := b.at(position, plane)
	s.Rules = append(s.Rules, r)
	return &s.Rules[len(s.Rules)-1]
}

func (b *Builder) egress(c *Channel, leg, plane, position int) []int {
	var out []int
	for _, hop := range c.Route.Legs[leg].Hops {
		if hop.From == position {
			out = append(out, b.linkPort[hop])
		}
	}
	if next := (plane + 1) % b.planes; leg > 0 && position == c.Route.Via[leg-1] && next != c.Plane {
		out = append(out, b.crossPort[crossing{position, plane, next}])
	}
	if leg == len(c.Route.Via) {
		for _, node := range c.Destinations {
			if b.graph.Home(node) == position && servicespec.IsOn(node, topology.PlaneName(plane)) {
				out = append(out, b.nodePort[node])
			}
		}
	}
	slices.Sort(out)
	return out
}
