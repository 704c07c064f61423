// Package tables turns routes into the ports and rules of every switch.
package tables

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Builder builds the tables of all switches, one channel at a time.
type Builder struct {
	graph    *graph.Graph
	planes   int
	switches []plan.Switch // by position, then plane

	// A node or a link has the same port on every plane.
	nodePort  map[string]int
	linkPort  map[graph.Hop]int
	crossPort map[crossLink]int
}

// crossLink is one direction of a cross-link, between the planes from and to.
type crossLink struct{ position, from, to int }

// AdjacentPlanes lists the planes that are cabled to the given plane at a cross-link
// position. Every channel visits the planes in cyclic order, so a ring is enough.
func AdjacentPlanes(plane, planes int) []int {
	var ring []int
	for other := range planes {
		if other != plane && (other == (plane+1)%planes || plane == (other+1)%planes) {
			ring = append(ring, other)
		}
	}
	return ring
}

// New returns a builder with no rules. It numbers each switch's ports in this order: nodes,
// links, cross-links, guard. Adding a cross-link thus moves no node's or link's cable.
func New(topo *topology.Topology, g *graph.Graph, crossLinks []int) (*Builder, error) {
	b := &Builder{
		graph: g, planes: topo.Network.Planes,
		nodePort: map[string]int{}, linkPort: map[graph.Hop]int{}, crossPort: map[crossLink]int{},
	}
	for _, position := range g.Names {
		for plane := range b.planes {
			name := topology.SwitchName(position, plane)
			b.switches = append(b.switches, plan.Switch{Name: name, Ports: []plan.Port{}, Rules: []plan.Rule{}})
		}
	}
	for plane := range b.planes {
		b.assignPorts(topo, plane, crossLinks)
	}
	for _, s := range b.switches {
		if len(s.Ports) > plan.MaxPorts {
			return nil, fmt.Errorf("switch %s needs %d ports for its nodes, links and cross-links, and can have %d; "+
				"move some nodes to another switch", s.Name, len(s.Ports), plan.MaxPorts)
		}
	}
	return b, nil
}

func (b *Builder) assignPorts(topo *topology.Topology, plane int, crossLinks []int) {
	addPort := func(position int, peer string) int {
		s := b.switchAt(position, plane)
		s.Ports = append(s.Ports, plan.Port{Port: len(s.Ports) + 1, Peer: peer})
		return len(s.Ports)
	}
	for _, node := range topo.Nodes {
		b.nodePort[node.Name] = addPort(b.graph.PositionOf(node.Name), node.Name)
	}
	for _, link := range topo.Network.Links {
		one := b.graph.Number(link.Between[0])
		other := b.graph.Number(link.Between[1])
		b.linkPort[graph.Hop{From: one, To: other}] = addPort(one, b.switchAt(other, plane).Name)
		b.linkPort[graph.Hop{From: other, To: one}] = addPort(other, b.switchAt(one, plane).Name)
	}
	for _, position := range crossLinks {
		for _, other := range AdjacentPlanes(plane, b.planes) {
			b.crossPort[crossLink{position, plane, other}] = addPort(position, b.switchAt(position, other).Name)
		}
	}
	for _, guard := range servicespec.FilterByPlane(servicespec.Guards(topo), topology.PlaneName(plane)) {
		b.nodePort[guard] = addPort(b.graph.PositionOf(guard), guard)
	}
}

func (b *Builder) switchAt(position, plane int) *plan.Switch {
	return &b.switches[position*b.planes+plane]
}

// Switches returns the finished switches. Their rules are sorted by id and then by ingress port.
func (b *Builder) Switches() []plan.Switch {
	for _, s := range b.switches {
		slices.SortFunc(s.Rules, func(x, y plan.Rule) int { return cmp.Or(cmp.Compare(x.VL, y.VL), x.In-y.In) })
	}
	return b.switches
}
