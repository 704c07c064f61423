package tables

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// A cableEnd is a cable, seen from one switch.
type cableEnd struct {
	peer string
	port int // 0 until it is chosen, unless the topology pins it
}

// cableEnds lists the cables of a plane's switches, by position, in the order nodes, links, cross-links, guard.
func cableEnds(topo *topology.Topology, network *graph.Network, plane int, crossLinks []int) [][]cableEnd {
	net, ends := &topo.Network, make([][]cableEnd, len(network.Names))
	for _, node := range topo.Nodes {
		if at := network.PositionOf(node.Name, plane); at >= 0 {
			ends[at] = append(ends[at], cableEnd{node.Name, node.Ports[plane]})
		}
	}
	for _, link := range net.Links {
		for end, position := range link.Between {
			if at := network.Number(position); net.PlanesOfLink(&link).Has(plane) {
				ends[at] = append(ends[at], cableEnd{topology.SwitchName(link.Between[1-end], plane), link.Ports[end]})
			}
		}
	}
	for _, at := range crossLinks {
		for _, other := range AdjacentPlanes(plane, net.Planes) {
			ends[at] = append(ends[at], cableEnd{peer: topology.SwitchName(network.Names[at], other)})
		}
	}
	for _, guard := range network.OnPlane(servicespec.Guards(topo), plane) {
		at := network.PositionOf(guard, plane)
		ends[at] = append(ends[at], cableEnd{peer: guard})
	}
	return ends
}

// numberPorts gives each cable without a pinned port the lowest that is free, and sorts them by port.
func numberPorts(ends []cableEnd) []plan.Port {
	ports, next := make([]plan.Port, 0, len(ends)), 1
	for _, end := range ends {
		for end.port == 0 {
			if !slices.ContainsFunc(ends, func(pinned cableEnd) bool { return pinned.port == next }) {
				end.port = next
			}
			next++
		}
		ports = append(ports, plan.Port{Port: end.port, Peer: end.peer})
	}
	slices.SortFunc(ports, func(a, b plan.Port) int { return a.Port - b.Port })
	return ports
}

// A Shortage is a switch that has too few ports.
type Shortage struct {
	Switch     string
	Need, Have int
}

// Shortages returns, by position, the fullest of its switches if that would lack ports with
// cross-links at the given positions.
func Shortages(topo *topology.Topology, network *graph.Network, crossLinks []int) map[int]Shortage {
	short := map[int]Shortage{}
	for plane := range network.Planes {
		for at, ends := range cableEnds(topo, network, plane, crossLinks) {
			if have := topo.Network.SwitchAt(network.Names[at]).Ports; len(ends) > max(have, short[at].Need) {
				short[at] = Shortage{topology.SwitchName(network.Names[at], plane), len(ends), have}
			}
		}
	}
	return short
}

// CheckPorts returns an error if a switch lacks a port for its guard, or for cross-links at the given positions.
func CheckPorts(topo *topology.Topology, network *graph.Network, crossLinks []int) error {
	short := Shortages(topo, network, crossLinks)
	for at := range network.Names {
		s, isShort := short[at]
		if !isShort {
			continue
		}
		uses := []string{"nodes", "links"}
		if slices.Contains(crossLinks, at) && len(network.Planes) > 1 {
			uses = append(uses, "cross-links")
		}
		if topo.Managers != nil {
			uses = append(uses, "guard")
		}
		last := len(uses) - 1
		return fmt.Errorf("switch %s needs %d ports for its %s and %s, and has %d; move some nodes to another switch",
			s.Switch, s.Need, strings.Join(uses[:last], ", "), uses[last], s.Have)
	}
	return nil
}
