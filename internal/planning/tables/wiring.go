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

// Builder collects the rules of one channel after another.
type Builder struct {
	graph    *graph.Graph
	planes   int
	switches []plan.Switch // by position, then plane

	// A node or a link has the same port on every plane.
	nodePort  map[string]int
	linkPort  map[graph.Hop]int
	crossPort map[crossing]int
}

type crossing struct{ position, from, to int }

// Neighbours lists the planes to which a cross-link position cables a plane.
// Channels only rotate the order of the planes, so a ring is enough.
func Neighbours(plane, planes int) []int {
	var ring []int
	for other := range planes {
		if other != plane && (other == (plane+1)%planes || plane == (other+1)%planes) {
			ring = append(ring, other)
		}
	}
	return ring
}

// New numbers each switch's ports: nodes, links, cross-links, and its guard. Adding
// a cross-link thus moves no cable that is already plugged in.
func New(topo *topology.Topology, g *graph.Graph, crossLinks []int) (*Builder, error) {
	b := &Builder{
		graph: g, planes: topo.Network.Planes,
		nodePort: map[string]int{}, linkPort: map[graph.Hop]int{}, crossPort: map[crossing]int{},
	}
	for _, position := range g.Names {
		for plane := range b.planes {
			name := topology.SwitchName(position, plane)
			b.switches = append(b.switches, plan.Switch{Name: name, Ports: []plan.Port{}, Rules: []plan.Rule{}})
		}
	}
	for plane := range b.planes {
		b.wire(topo, plane, crossLinks)
	}
	for _, s := range b.switches {
		if len(s.Ports) > plan.MaxPorts {
			return nil, fmt.Errorf("switch %s needs %d ports for its nodes, links and cross-links, and can have %d; "+
				"move some nodes to another switch", s.Name, len(s.Ports), plan.MaxPorts)
		}
	}
	return b, nil
}

func (b *Builder) wire(topo *topology.Topology, plane int, crossLinks []int) {
	plug := func(position int, peer string) int {
		s := b.at(position, plane)
		s.Ports = append(s.Ports, plan.Port{Port: len(s.Ports) + 1, Peer: peer})
		return len(s.Ports)
	}
	for _, node := range topo.Nodes {
		b.nodePort[node.Name] = plug(b.graph.Home(node.Name), node.Name)
	}
	for _, link := range topo.Network.Links {
		one := b.graph.Number(link.Between[0])
		other := b.graph.Number(link.Between[1])
		b.linkPort[graph.Hop{From: one, To: other}] = plug(one, b.at(other, plane).Name)
		b.linkPort[graph.Hop{From: other, To: one}] = plug(other, b.at(one, plane).Name)
	}
	for _, position := range crossLinks {
		for _, other := range Neighbours(plane, b.planes) {
			b.crossPort[crossing{position, plane, other}] = plug(position, b.at(position, other).Name)
		}
	}
	for _, guard := range servicespec.On(servicespec.Guards(topo), topology.PlaneName(plane)) {
		b.nodePort[guard] = plug(b.graph.Home(guard), guard)
	}
}

func (b *Builder) at(position, plane int) *plan.Switch { return &b.switches[position*b.planes+plane] }

// Switches gives the finished tables, each in the order of id and port.
func (b *Builder) Switches() []plan.Switch {
	for _, s := range b.switches {
		slices.SortFunc(s.Rules, func(x, y plan.Rule) int { return cmp.Or(cmp.Compare(x.VL, y.VL), x.In-y.In) })
	}
	return b.switches
}
