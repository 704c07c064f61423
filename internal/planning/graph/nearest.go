package graph

import (
	"container/heap"
	"slices"
	"time"
)

// FromOthers returns, for each position, the earliest arrival from any of the origins but itself, if
// each origin is left at its time in start. It is Unreachable where there is none.
//
// It is Dijkstra's algorithm, in which each position is settled twice, from two different origins.
func (g *Graph) FromOthers(origins []int, start []time.Duration) []time.Duration {
	earliest := slices.Repeat([]time.Duration{Unreachable}, len(g.Names))
	first := slices.Repeat([]int{-1}, len(g.Names)) // the origin that settled each position first
	closed := make([]bool, len(g.Names))            // settled twice
	front := make(frontier, 0, 2*len(origins))
	for _, origin := range origins {
		front = append(front, arrival{origin, origin, start[origin]})
	}
	for heap.Init(&front); front.Len() > 0; {
		a := front.take()
		if closed[a.at] || first[a.at] == a.origin {
			continue
		}
		if closed[a.at] = first[a.at] >= 0; !closed[a.at] {
			first[a.at] = a.origin
		}
		if a.origin != a.at {
			earliest[a.at] = min(earliest[a.at], a.delay)
		}
		for _, l := range g.links[a.at] {
			if !closed[l.to] && first[l.to] != a.origin {
				front.add(arrival{l.to, a.origin, a.delay + l.delay})
			}
		}
	}
	return earliest
}
