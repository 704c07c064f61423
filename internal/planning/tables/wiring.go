// Package tables turns routes into the ports and rules of every switch.
package tables

import (
	"cmp"
	"slices"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Builder builds the tables of all switches, one channel at a time.
type Builder struct {
	graph    *graph.Network
	planes   int
	switches []builtSwitch // by position, then plane
}

// builtSwitch has no name if the position has no switch on the plane.
type builtSwitch struct {
	plan.Switch
	portTo map[string]int // by peer
}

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

// New returns a builder with no rules. Ports that the topology does not pin are numbered from the lowest free
// one, in this order: nodes, links, cross-links, guard. Adding a cross-link thus moves no node's or link's cable.
func New(topo *topology.Topology, network *graph.Network, crossLinks []int) (*Builder, error) {
	if err := CheckPorts(topo, network, crossLinks); err != nil {
		return nil, err
	}
	planes := topo.Network.Planes
	b := &Builder{network, planes, make([]builtSwitch, len(network.Names)*planes)}
	for plane := range planes {
		for at, ends := range cableEnds(topo, network, plane, crossLinks) {
			if !topo.Network.SwitchAt(network.Names[at]).Planes.Has(plane) {
				continue
			}
			s := b.switchAt(at, plane)
			s.Name, s.Ports, s.Rules = topology.SwitchName(network.Names[at], plane), numberPorts(ends), []plan.Rule{}
			s.portTo = make(map[string]int, len(s.Ports))
			for _, port := range s.Ports {
				s.portTo[port.Peer] = port.Port
			}
		}
	}
	return b, nil
}

func (b *Builder) switchAt(position, plane int) *builtSwitch {
	return &b.switches[position*b.planes+plane]
}

// Switches returns the finished switches. Their rules are sorted by id and then by ingress port.
func (b *Builder) Switches() (switches []plan.Switch) {
	for _, s := range b.switches {
		if s.Name != "" {
			slices.SortFunc(s.Rules, func(x, y plan.Rule) int { return cmp.Or(cmp.Compare(x.VL, y.VL), x.In-y.In) })
			switches = append(switches, s.Switch)
		}
	}
	return switches
}
