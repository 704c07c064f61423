// Package graph models one plane as a graph over position numbers. It holds the delays
// of all shortest paths, and chooses the links that a channel takes within the plane.
//
// Plans must be reproducible, so ties between equally short paths are always broken by
// the order of the topology's links.
package graph

import (
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/topology"
)

// Unreachable is the delay between positions that no path joins. It is small enough to
// be added once for each leg of a route without overflow.
const Unreachable = time.Duration(math.MaxInt64 / 32)

// Hop is a link, taken in one direction.
type Hop struct{ From, To int }

// Graph is one plane. A position's number is its index in the topology's list of switches.
type Graph struct {
	Names []string          // by position number
	Delay [][]time.Duration // Delay[a][b] is the delay of the shortest path from a to b

	numberByName   map[string]int
	positionByNode map[string]int // includes the guards
	links          [][]link       // by position, in the order of the topology's links
}

type link struct {
	to    int
	delay time.Duration
}

// New builds the graph of a topology and computes the delays of all shortest paths.
func New(topo *topology.Topology) *Graph {
	net := &topo.Network
	g := &Graph{
		Names:          net.Switches,
		numberByName:   map[string]int{},
		positionByNode: map[string]int{},
		links:          make([][]link, len(net.Switches)),
	}
	for i, name := range net.Switches {
		g.numberByName[name] = i
	}
	for name, position := range servicespec.PositionByNode(topo) {
		g.positionByNode[name] = g.numberByName[position]
	}
	for _, l := range net.Links {
		a := g.numberByName[l.Between[0]]
		b := g.numberByName[l.Between[1]]
		g.links[a] = append(g.links[a], link{b, l.Delay})
		g.links[b] = append(g.links[b], link{a, l.Delay})
	}
	for from := range g.Names {
		g.Delay = append(g.Delay, g.delaysFrom(from))
	}
	return g
}

// Number returns the number of the position with that name.
func (g *Graph) Number(position string) int { return g.numberByName[position] }

// PositionOf returns the position to which a node or a guard is cabled.
func (g *Graph) PositionOf(node string) int { return g.positionByNode[node] }

// PositionsOf returns the position of each node.
func (g *Graph) PositionsOf(nodes []string) []int {
	positions := make([]int, len(nodes))
	for i, node := range nodes {
		positions[i] = g.PositionOf(node)
	}
	return positions
}

// MaxDelay returns the delay of the shortest path from a position to its farthest target.
func (g *Graph) MaxDelay(from int, targets []int) time.Duration {
	var longest time.Duration
	for _, to := range targets {
		longest = max(longest, g.Delay[from][to])
	}
	return longest
}
