package tables

import (
	"slices"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/planner/plan"
)

// Channel holds everything that is needed to write the rules of one channel.
type Channel struct {
	Source       string
	Destinations []string
	Plane        int // the plane on which the source sends
	Route        graph.Route
	IDs          []uint16 // the virtual-link id on each leg of the route
	Stamp        bool     // the entry switch stamps the frames
	Police       plan.Police
	// Once is how many frames a switch remembers in order to drop duplicates where two
	// copies meet. If it is 0, duplicates are forwarded.
	Once int
}

// Add writes a channel's rules (CrossTalk, Protocol 1). The first leg lies on the source's
// plane, and all other legs on every plane. At each cross-link position of the route, a
// frame is sent both onwards and across to the next plane, until it has reached all planes.
func (b *Builder) Add(c *Channel) {
	entry := b.addRule(c, 0, c.Plane, b.graph.PositionOf(c.Source, c.Plane), c.Source)
	entry.Stamp = c.Stamp
	entry.Police = new(c.Police)
	entry.Unique = c.Once > 0

	for leg := range c.Route.Legs {
		for plane := range b.planes {
			if leg == 0 && plane != c.Plane {
				continue
			}
			for _, hop := range c.Route.Legs[leg].On(plane) {
				b.addRule(c, leg, plane, hop.To, b.switchAt(hop.From, plane).Name)
			}
			if plane != c.Plane {
				start := c.Route.Via[leg-1]
				previous := (plane + b.planes - 1) % b.planes
				b.addRule(c, leg, plane, start, b.switchAt(start, previous).Name)
			}
		}
	}
}

// addRule adds the rule for a frame that enters a switch from the given peer, on one leg of its
// route. The returned pointer is valid until the next call.
func (b *Builder) addRule(c *Channel, leg, plane, position int, from string) *plan.Rule {
	s := b.switchAt(position, plane)
	r := plan.Rule{In: s.portTo[from], VL: c.IDs[leg]}
	if leg < len(c.Route.Via) && position == c.Route.Via[leg] {
		if leg++; c.IDs[leg] != r.VL {
			r.SetVL = c.IDs[leg]
		}
	}
	// From the second cross-link position on, the copy from the previous plane meets the
	// copy from the previous position.
	if plane != c.Plane && leg >= 2 && position == c.Route.Via[leg-1] {
		r.Once = c.Once
	}
	r.Out = b.egressPorts(c, leg, plane, position)
	s.Rules = append(s.Rules, r)
	return &s.Rules[len(s.Rules)-1]
}

func (b *Builder) egressPorts(c *Channel, leg, plane, position int) []int {
	var out []int
	portTo := b.switchAt(position, plane).portTo
	for _, hop := range c.Route.Legs[leg].On(plane) {
		if hop.From == position {
			out = append(out, portTo[b.switchAt(hop.To, plane).Name])
		}
	}
	if next := (plane + 1) % b.planes; leg > 0 && position == c.Route.Via[leg-1] && next != c.Plane {
		out = append(out, portTo[b.switchAt(position, next).Name])
	}
	if leg == len(c.Route.Via) {
		for _, node := range c.Destinations {
			if port, isHere := portTo[node]; isHere {
				out = append(out, port)
			}
		}
	}
	slices.Sort(out)
	return out
}
