package importer

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

// slower takes 0 for a rate that is not known.
func slower(a, b int64) int64 { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// mergeCables leaves one full-duplex cable between any two devices.
func (n *network) mergeCables() {
	between := map[[2]*device]*cable{}
	seen := map[[2]*device]bool{}
	n.cables = slices.DeleteFunc(n.cables, func(c *cable) bool {
		back := [2]*device{c.ends[1], c.ends[0]}
		first := between[c.ends]
		switch {
		case c.ends == back:
			n.note("cables from a device to itself (self-loops) left out", shown(c.ends[0].name))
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

// joinStations puts a passive position into each cable that is all that its two
// stations have, and then puts the station first in every cable to a switch.
func (n *network) joinStations() {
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
			joint := &device{place: a.place, name: "joint", passive: true}
			n.devices = append(n.devices, joint)
			kept = append(kept, &cable{
				ends: [2]*device{a, joint}, rate: c.rate,
			}, &cable{ends: [2]*device{b, joint}, rate: c.rate})
		}
	}
	n.cables = kept
}

// parts numbers the sets of switches that links connect, from 1. Stations
// forward nothing, so they connect none.
func (n *network) parts() map[*device]int {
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
	part := map[*device]int{}
	for i, members := range topo.ConnectedComponents(g) {
		for _, member := range members {
			part[n.devices[member.ID()]] = i + 1
		}
	}
	return part
}

// keepLargestPart counts both switches and stations. The first in the file wins a tie.
func (n *network) keepLargestPart() {
	part, size := n.parts(), map[int]int{}
	for _, p := range part {
		size[p]++
	}
	for _, c := range n.cables {
		if c.ends[0].station {
			size[part[c.ends[1]]]++
		}
	}
	largest := -1
	for _, d := range n.devices {
		if size[part[d]] > size[largest] {
			largest = part[d]
		}
	}
	for _, c := range n.cables {
		if c.ends[0].station && part[c.ends[1]] == largest {
			part[c.ends[0]] = largest
		}
	}
	n.devices = slices.DeleteFunc(n.devices, func(d *device) bool {
		if part[d] != largest && !d.passive {
			n.note("devices left out, as they are not connected to the largest part", shown(d.name))
		}
		return part[d] != largest
	})
	n.cables = slices.DeleteFunc(n.cables, func(c *cable) bool {
		if part[c.ends[1]] != largest {
			n.note("cables left out with those devices", c.String())
		}
		return part[c.ends[1]] != largest
	})
}

// chooseHomes gives each station's one cable: of several, that which most paths use.
func (n *network) chooseHomes() map[*device]*cable {
	uses := map[[2]*device]int{}
	for _, f := range n.flows {
		for _, t := range f.targets {
			if len(t.via) > 0 {
				uses[[2]*device{f.from, t.via[0]}]++
				uses[[2]*device{t.to, t.via[len(t.via)-1]}]++
			}
		}
	}
	home := map[*device]*cable{}
	for _, c := range n.cables {
		if d := c.ends[0]; d.station && (home[d] == nil || uses[c.ends] > uses[home[d].ends]) {
			home[d] = c
		}
	}
	n.cables = slices.DeleteFunc(n.cables, func(c *cable) bool {
		spare := c.ends[0].station && home[c.ends[0]] != c
		if spare {
			n.note("cables left out, as a node has one on each plane", c.String())
		}
		return spare
	})
	return home
}
