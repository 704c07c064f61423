// Package graph holds one plane as a graph over position numbers, with the
// delays of all its shortest paths.
package graph

import (
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/topology"
)

// Unreachable is the delay between positions that no path joins. Adding up a
// route's worth of it does not overflow.
const Unreachable = time.Duration(math.MaxInt64 / 32)

// Hop is a link, taken in one direction.
type Hop struct{ From, To int }

// Graph numbers the positions in the order of the topology.
type Graph struct {
	Names []string
	Delay [][]time.Duration // of the shortest path between two positions

	numbers map[string]int
	nodes   map[string]int
	links   [][]link
}

type link struct {
	to    int
	delay time.Duration
}

// New finds the delays. Paths are chosen later, by the order of the topology's links.
func New(topo *topology.Topology) *Graph {
	net := &topo.Network
	g := &Graph{
		Names:   net.Switches,
		numbers: map[string]int{},
		nodes:   map[string]int{},
		links:   make([][]link, len(net.Switches)),
	}
	for i, name := range net.Switches {
		g.numbers[name] = i
	}
	for name, position := range servicespec.Homes(topo) {
		g.nodes[name] = g.numbers[position]
	}
	for _, l := range net.Links {
		a, b := g.numbers[l.Between[0]], g.numbers[l.Between[1]]
		g.links[a] = append(g.links[a], link{b, l.Delay})
		g.links[b] = append(g.links[b], link{a, l.Delay})
	}
	for from := range g.Names {
		g.Delay = append(g.Delay, g.delaysFrom(from))
	}
	return g
}

// Number is the number of the position with that name.
func (g *Graph) Number(position string) int { return g.numbers[position] }

// Home is the position to which a node or a guard is cabled.
func (g *Graph) Home(node string) int { return g.nodes[node] }

// Homes gives the Home of each node.
func (g *Graph) Homes(nodes []string) []int {
	homes := make([]int, len(nodes))
	for i, node := range nodes {
		homes[i] = g.Home(node)
	}
	return homes
}

// Farthest is the longest of the shortest paths from a position to the targets.
func (g *Graph) Farthest(from int, targets []int) time.Duration {
	var longest time.Duration
	for _, to := range targets {
		longest = max(longest, g.Delay[from][to])
	}
	return longest
}
