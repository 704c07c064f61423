package graph

import "slices"

// Route is the path of a channel. It has one leg to each cross-link position in Via, and a
// last leg that fans out to the destinations.
type Route struct {
	Via  []int
	Legs []Leg
}

// Leg is a shortest path, or a tree of them. It is empty if it ends where it starts.
type Leg struct {
	hops [][]Hop // by plane, or one list for all planes
	// Relabel is true if frames get a new virtual-link id at the start of this leg. That is
	// needed if the leg repeats a hop that the old id has already taken, on any plane: a switch
	// sees only the port and the id, so it could not distinguish the two visits.
	Relabel bool
}

// On returns the hops that the leg takes on a plane. The first leg lies only on the source's plane.
func (l *Leg) On(plane int) []Hop { return l.hops[min(plane, len(l.hops)-1)] }

// RouteOver returns the route that stays on its plane, and takes the given tree of hops.
func RouteOver(tree []Hop) Route { return Route{Legs: []Leg{{hops: [][]Hop{tree}}}} }

// DirectRoute returns the tree of shortest paths from source to the targets, all of
// which must be reachable.
func (g *Graph) DirectRoute(source int, targets []Target) Route {
	tree, _ := g.Tree(source, positionsOf(targets), nil)
	return RouteOver(tree)
}

// routeVia is [Network.RouteVia] for planes that are alike. The route is the same on all of them.
func (g *Graph) routeVia(source int, vias [][]int, targets []int) Route {
	for relabels := range len(vias[0]) {
		s := legSearch{graph: g, targets: targets, stepsLeft: legSearchSteps}
		for _, via := range vias {
			s.legs = make([][]Hop, len(via)+1)
			if s.findLegs(source, via, nil, relabels) {
				return newRoute(via, onAllPlanes(s.legs))
			}
		}
	}
	var legs [][]Hop
	for _, stop := range vias[0] {
		path, _ := g.Tree(source, []int{stop}, nil)
		legs = append(legs, path)
		source = stop
	}
	tree, _ := g.Tree(source, targets, nil)
	return newRoute(vias[0], onAllPlanes(append(legs, tree)))
}

func onAllPlanes(legs [][]Hop) (byPlane [][][]Hop) {
	for _, hops := range legs {
		byPlane = append(byPlane, [][]Hop{hops})
	}
	return byPlane
}

// newRoute builds a route from the hops of each leg on each plane. It relabels exactly those
// legs that repeat a hop taken since the last change of id.
func newRoute(via []int, legs [][][]Hop) Route {
	route := Route{Via: via}
	taken := make([][]Hop, len(legs[0]))
	for _, byPlane := range legs {
		repeatsHop := false
		for plane, hops := range byPlane {
			wasTaken := func(h Hop) bool { return slices.Contains(taken[plane], h) }
			repeatsHop = repeatsHop || slices.ContainsFunc(hops, wasTaken)
		}
		if repeatsHop {
			clear(taken)
		}
		for plane, hops := range byPlane {
			taken[plane] = append(taken[plane], hops...)
		}
		route.Legs = append(route.Legs, Leg{hops: byPlane, Relabel: repeatsHop})
	}
	return route
}

// legSearchSteps bounds the search for legs that share no hop, which is NP-hard. A step
// is one hop tried, or one position visited while building a tree.
const legSearchSteps = 1 << 17

// legSearch is a backtracking search for legs that need few relabellings.
type legSearch struct {
	graph     *Graph
	targets   []int
	stepsLeft int
	legs      [][]Hop // the result
}

// findLegs finds the legs from a position onwards, with at most the given number of
// relabellings. The legs avoid taken, the hops that the current id has already used.
func (s *legSearch) findLegs(from int, via []int, taken []Hop, relabels int) bool {
	if s.stepsLeft <= 0 {
		return false
	}
	if s.findLegsKeepingID(from, via, taken, relabels) {
		return true
	}
	return relabels > 0 && len(taken) > 0 && s.findLegsKeepingID(from, via, nil, relabels-1)
}

// findLegsKeepingID is findLegs without a relabelling at the start of the next leg.
func (s *legSearch) findLegsKeepingID(from int, via []int, taken []Hop, relabels int) (ok bool) {
	leg := &s.legs[len(s.legs)-1-len(via)]
	if len(via) == 0 {
		s.stepsLeft -= len(s.graph.Names)
		*leg, ok = s.graph.Tree(from, s.targets, taken)
		return ok
	}
	free := func(h Hop) bool {
		s.stepsLeft--
		return s.stepsLeft > 0 && !slices.Contains(taken, h)
	}
	for path := range s.graph.Paths(from, via[0], free) {
		if s.findLegs(via[0], via[1:], slices.Concat(taken, path), relabels) {
			*leg = slices.Clone(path)
			return true
		}
	}
	return false
}
