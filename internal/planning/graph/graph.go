// Package graph models each plane as a graph over position numbers. It holds the delays
// of all shortest paths, and chooses the links that a channel takes within each plane.
//
// Plans must be reproducible, so ties between equally short paths are always broken by
// the order of the topology's links.
package graph

import (
	"math"
	"time"
)

// Unreachable is the delay between positions that no path joins. It is small enough to
// be added once for each leg of a route without overflow.
const Unreachable = time.Duration(math.MaxInt64 / 32)

// Hop is a link, taken in one direction.
type Hop struct{ From, To int }

// Graph is one plane. A position's number is its index in the topology's list of switches.
// A position that has no switch on this plane has no links.
type Graph struct {
	Names []string          // by position number
	Delay [][]time.Duration // Delay[a][b] is the delay of the shortest path from a to b, and back

	links [][]link // by position, in the order of the topology's links
}

type link struct {
	to    int
	delay time.Duration
}

func newGraph(names []string, links [][]link) *Graph {
	g := &Graph{Names: names, links: links}
	for from := range names {
		g.Delay = append(g.Delay, g.delaysFrom(from))
	}
	return g
}

// Target is a destination on one plane.
type Target struct {
	Position int
	Delay    time.Duration // from entering the switch at that position to entering the destination
}

// MaxDelay returns the delay of the shortest path from a position to its farthest target.
func (g *Graph) MaxDelay(from int, targets []Target) time.Duration {
	var longest time.Duration
	for _, to := range targets {
		longest = max(longest, g.Delay[from][to.Position]+to.Delay)
	}
	return longest
}

func positionsOf(targets []Target) []int {
	positions := make([]int, len(targets))
	for i, target := range targets {
		positions[i] = target.Position
	}
	return positions
}
