package importer

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

// slower returns the lower of two rates. A rate of 0 means unknown, and is ignored.
func slower(a, b int64) int64 { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// mergeCables drops self-loops, and merges all cables between two devices into one full-duplex cable.
func (n *network) mergeCables() {
	between := map[[2]*device]*cable{}
	seen := map[[2]*device]bool{}
	n.cables = slices.DeleteFunc(n.cables, func(c *cable) bool {
		back := [2]*device{c.ends[1], c.ends[0]}
		first := between[c.ends]
		switch {
		case c.ends == back:
			n.note("cables from a device to itself (self-loops) left out", printable(c.ends[0].name))
			return true
		case first == nil:
			between[c.ends], between[back], seen[c.ends] = c, c, true
			return false
		case !c.oneWay || !first.oneWay || seen[c.ends]:
			n.note("parallel cables left out, with the slowest kept", first.String())
		case c.rate != first.rate || c.propagation != first.propagation:
			n.note("cables whose two directions differ, given the slower", first.String())
		}
		seen[c.ends] = true
		first.rate = slower(first.rate, c.rate)
		first.propagation = max(first.propagation, c.propagation)
		return true
	})
	for _, c := range n.cables {
		if c.oneWay && !seen[[2]*device{c.ends[1], c.ends[0]}] {
			n.note("one-way links made full duplex", c.String())
		}
	}
}

// connectStations makes every end system's cable lead to a switch, with the end system in ends[0].
// A cable between two end systems gets a passive position in the middle if it is the only cable
// of both. Otherwise it is dropped.
func (n *network) connectStations() {
	cables := map[*device]int{}
	for _, c := range n.cables {
		cables[c.ends[0]]++
		cables[c.ends[1]]++
	}
	var kept []*cable
	for _, c := range n.cables {
		switch a, b := c.ends[0], c.ends[1]; {
		case !b.station:
			kept = append(kept, c)
		case !a.station:
			c.ends = [2]*device{b, a}
			kept = append(kept, c)
		case cables[a] > 1 || cables[b] > 1:
			n.note("cables between two end systems left out, as one of them has another", c.String())
		default:
			n.note("cables between two end systems, given a passive position that delays nothing", c.String())
			if c.propagation > 0 {
				n.note("cables whose propagation time is left out, so add it to the bounds", c.String())
			}
			joint := &device{location: a.location, name: "joint", passive: true}
			n.devices = append(n.devices, joint)
			kept = append(kept,
				&cable{ends: [2]*device{a, joint}, rate: c.rate},
				&cable{ends: [2]*device{b, joint}, rate: c.rate})
		}
	}
	n.cables = kept
}

// components maps each switch to its connected component, numbered from 1. End systems
// do not forward frames, so they do not connect components.
func (n *network) components() map[*device]int {
	g := simple.NewUndirectedGraph()
	index := map[*device]simple.Node{}
	for i, d := range n.devices {
		if !d.station {
			index[d] = simple.Node(i)
			g.AddNode(index[d])
		}
	}
	for _, c := range n.cables {
		if !c.ends[0].station {
			g.SetEdge(g.NewEdge(index[c.ends[0]], index[c.ends[1]]))
		}
	}
	component := map[*device]int{}
	for i, members := range topo.ConnectedComponents(g) {
		for _, member := range members {
			component[n.devices[member.ID()]] = i + 1
		}
	}
	return component
}

// keepLargestComponent drops everything outside the connected component with the most
// switches and end systems. In a tie, the component that comes first in the file is kept.
func (n *network) keepLargestComponent() {
	component, size := n.components(), map[int]int{}
	for _, p := range component {
		size[p]++
	}
	for _, c := range n.cables {
		if c.ends[0].station {
			size[component[c.ends[1]]]++
		}
	}
	largest := -1
	for _, d := range n.devices {
		if size[component[d]] > size[largest] {
			largest = component[d]
		}
	}
	for _, c := range n.cables {
		if c.ends[0].station && component[c.ends[1]] == largest {
			component[c.ends[0]] = largest
		}
	}
	n.devices = slices.DeleteFunc(n.devices, func(d *device) bool {
		if component[d] != largest && !d.passive {
			n.note("devices left out, as they are not connected to the largest part", printable(d.name))
		}
		return component[d] != largest
	})
	n.cables = slices.DeleteFunc(n.cables, func(c *cable) bool {
		if component[c.ends[1]] != largest {
			n.note("cables left out with those devices", c.String())
		}
		return component[c.ends[1]] != largest
	})
}

// chooseUplinks returns each end system's cable to its switch. If an end system has
// several, the one that most paths use is kept and the others are dropped.
func (n *network) chooseUplinks() map[*device]*cable {
	uses := map[[2]*device]int{}
	for _, f := range n.flows {
		for _, t := range f.targets {
			if len(t.via) > 0 {
				uses[[2]*device{f.from, t.via[0]}]++
				uses[[2]*device{t.to, t.via[len(t.via)-1]}]++
			}
		}
	}
	uplinks := map[*device]*cable{}
	for _, c := range n.cables {
		if d := c.ends[0]; d.station && (uplinks[d] == nil || uses[c.ends] > uses[uplinks[d].ends]) {
			uplinks[d] = c
		}
	}
	n.cables = slices.DeleteFunc(n.cables, func(c *cable) bool {
		spare := c.ends[0].station && uplinks[c.ends[0]] != c
		if spare {
			n.note("cables left out, as a node has one on each plane", c.String())
		}
		return spare
	})
	return uplinks
}
