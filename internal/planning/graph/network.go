package graph

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/planner/topology"
)

// Network is all planes, with the nodes and guards that are cabled to them.
type Network struct {
	Names  []string        // by position number
	Planes []*Graph        // planes with the same links share one Graph
	Cross  []time.Duration // by position: the delay from one plane to the next
	// Alike is true if the planes have the same switches and links, and each node at the same position.
	Alike bool

	numberByName map[string]int
	ends         []map[string]Target // by plane, and then by node or guard
}

// New builds the graphs of a topology and computes the delays of all shortest paths.
func New(topo *topology.Topology) *Network {
	net, model, places := &topo.Network, wire.NewModel(topo), layout.Of(topo)
	n := &Network{Names: net.Switches, Alike: topo.PlanesAreAlike(), numberByName: map[string]int{}}
	for i, name := range net.Switches {
		n.numberByName[name] = i
		n.Cross = append(n.Cross, model.Port(topology.SwitchName(name, 0), topology.SwitchName(name, 1)).Delay)
	}
	devices := servicespec.Guards(topo)
	for _, node := range topo.Nodes {
		devices = append(devices, node.Name)
	}
	for plane := range net.Planes {
		n.Planes = append(n.Planes, n.graphOf(net, plane))
		ends := map[string]Target{}
		for _, name := range places.OnPlane(devices, plane) {
			ends[name] = Target{
				Position: n.Number(places.PositionOf(name, plane)),
				Delay:    model.Port(places.SwitchOf(name, plane), name).Delay,
			}
		}
		n.ends = append(n.ends, ends)
	}
	return n
}

// graphOf returns the graph of a plane, which is that of an earlier plane if their links are the same.
func (n *Network) graphOf(net *topology.Network, plane int) *Graph {
	links := make([][]link, len(n.Names))
	for _, l := range net.Links {
		if net.PlanesOfLink(&l).Has(plane) {
			a, b := n.Number(l.Between[0]), n.Number(l.Between[1])
			links[a] = append(links[a], link{b, l.Delay})
			links[b] = append(links[b], link{a, l.Delay})
		}
	}
	for _, earlier := range n.Planes {
		if slices.EqualFunc(earlier.links, links, slices.Equal) {
			return earlier
		}
	}
	return newGraph(n.Names, links)
}

// Number returns the number of the position with that name.
func (n *Network) Number(position string) int { return n.numberByName[position] }

// Has reports whether a node or a guard is cabled to a plane.
func (n *Network) Has(node string, plane int) bool {
	_, ok := n.ends[plane][node]
	return ok
}

// PositionOf returns the position to which a node or a guard is cabled on a plane, or -1.
func (n *Network) PositionOf(node string, plane int) int {
	if end, ok := n.ends[plane][node]; ok {
		return end.Position
	}
	return -1
}

// OnPlane returns those of the nodes and guards that are cabled to a plane.
func (n *Network) OnPlane(nodes []string, plane int) []string {
	return slices.DeleteFunc(slices.Clone(nodes), func(node string) bool { return !n.Has(node, plane) })
}

// Targets returns the targets of those nodes and guards that are cabled to a plane.
func (n *Network) Targets(nodes []string, plane int) []Target {
	targets := make([]Target, 0, len(nodes))
	for _, node := range nodes {
		if end, ok := n.ends[plane][node]; ok {
			targets = append(targets, end)
		}
	}
	return targets
}

// Latency returns the time from entering the source's switch on a plane until the last copy has entered the
// last destination, over shortest paths. The frame goes to the first position of via on that plane. At
// each of them it goes both onwards and across to the next plane, so the slowest copy may change planes at any.
func (n *Network) Latency(source string, plane int, via []int, destinations []string) time.Duration {
	at := n.PositionOf(source, plane)
	latest := make([]time.Duration, 1, len(n.Planes)) // at position at, by the number of planes crossed
	for _, stop := range via {
		for crossed := range n.Planes {
			if crossed == len(latest) {
				latest = append(latest, 0)
			} else {
				latest[crossed] += n.Planes[n.after(plane, crossed)].Delay[at][stop]
			}
			if crossed > 0 {
				latest[crossed] = max(latest[crossed], latest[crossed-1]+n.Cross[stop])
			}
		}
		at = stop
	}
	var latency time.Duration
	for crossed, entered := range latest {
		on := n.after(plane, crossed)
		latency = max(latency, entered+n.Planes[on].MaxDelay(at, n.Targets(destinations, on)))
	}
	return latency
}

// after returns the plane that a frame is on once it has taken that many cross-links.
func (n *Network) after(plane, crossed int) int { return (plane + crossed) % len(n.Planes) }
