// Package routes chooses the cables that a channel takes within a plane.
package routes

import (
	"slices"

	"github.com/xtplan/xtplan/internal/planning/graph"
)

// Route is the same on every plane. It has one leg to each position of Via, and
// a last one that fans out to the destinations.
type Route struct {
	Via  []int
	Legs []Leg
}

// Leg is a shortest path, or a tree of them. It is empty if it ends where it starts.
type Leg struct {
	Hops []graph.Hop
	// Relabel says that frames take a fresh id as they start this leg. It has a
	// hop that their old id has taken before, and as a switch knows only the port
	// and the id, it could not tell the two visits apart.
	Relabel bool
}

// Direct is the tree of shortest paths from source to the targets, all of which
// it must be able to reach.
func Direct(g *graph.Graph, source int, targets []int) Route {
	tree, _ := g.Tree(source, targets, nil)
	return Route{Legs: []Leg{{Hops: tree}}}
}

// Through leads from source through one of the equally good vias to the
// targets, with the fewest relabellings that a bounded search finds.
func Through(g *graph.Graph, source int, vias [][]int, targets []int) Route {
	for relabels := range len(vias[0]) {
		s := search{graph: g, targets: targets, steps: searchSteps}
		for _, via := range vias {
			s.legs = make([][]graph.Hop, len(via)+1)
			if s.lay(source, via, nil, relabels) {
				return label(via, s.legs)
			}
		}
	}
	var legs [][]graph.Hop
	for _, stop := range vias[0] {
		path, _ := g.Tree(source, []int{stop}, nil)
		legs, source = append(legs, path), stop
	}
	tree, _ := g.Tree(source, targets, nil)
	return label(vias[0], append(legs, tree))
}

// label relabels where a leg clashes with those since the last fresh id, and
// only there.
func label(via []int, legs [][]graph.Hop) Route {
	route := Route{Via: via}
	var taken []graph.Hop
	for _, hops := range legs {
		clash := slices.ContainsFunc(hops, func(h graph.Hop) bool { return slices.Contains(taken, h) })
		if clash {
			taken = nil
		}
		taken = append(taken, hops...)
		route.Legs = append(route.Legs, Leg{Hops: hops, Relabel: clash})
	}
	return route
}

// searchSteps bounds the search for legs that share no hop, which is NP-hard. A
// step is a hop tried, or a position visited for a tree.
const searchSteps = 1 << 17

type search struct {
	graph   *graph.Graph
	targets []int
	steps   int // left
	legs    [][]graph.Hop
}

// lay finds the legs from a position onwards, avoiding the hops that the present
// id has taken, with at most that many relabellings.
func (s *search) lay(from int, via []int, taken []graph.Hop, relabels int) bool {
	if s.steps <= 0 {
		return false
	}
	if s.layUnderOneID(from, via, taken, relabels) {
		return true
	}
	return relabels > 0 && len(taken) > 0 && s.layUnderOneID(from, via, nil, relabels-1)
}

func (s *search) layUnderOneID(from int, via []int, taken []graph.Hop, relabels int) (ok bool) {
	leg := &s.legs[len(s.legs)-1-len(via)]
	if len(via) == 0 {
		s.steps -= len(s.graph.Names)
		*leg, ok = s.graph.Tree(from, s.targets, taken)
		return ok
	}
	free := func(h graph.Hop) bool {
		s.steps--
		return s.steps > 0 && !slices.Contains(taken, h)
	}
	for path := range s.graph.Paths(from, via[0], free) {
		if s.lay(via[0], via[1:], slices.Concat(taken, path), relabels) {
			*leg = slices.Clone(path)
			return true
		}
	}
	return false
}
