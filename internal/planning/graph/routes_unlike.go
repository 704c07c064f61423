package graph

import (
	"math/bits"
	"slices"
)

// RouteVia returns the route of a channel that starts on the given plane, through one of vias,
// which are equally fast sequences of cross-link positions. Each leg takes shortest paths
// of its own on each plane. The route has the fewest relabellings that a bounded search finds.
func (n *Network) RouteVia(source string, plane int, vias [][]int, destinations []string) Route {
	if n.Alike {
		targets := positionsOf(n.Targets(destinations, plane))
		return n.Planes[plane].routeVia(n.PositionOf(source, plane), vias, targets)
	}
	s := planeSearch{Network: n, plane: plane, source: n.PositionOf(source, plane)}
	for on := range n.Planes {
		s.targets = append(s.targets, positionsOf(n.Targets(destinations, on)))
	}
	stops := len(vias[0])
	for relabels := range stops {
		s.stepsLeft = legSearchSteps * len(n.Planes)
		for _, via := range vias {
			for pattern := uint(0); pattern < 2<<stops && s.stepsLeft > 0; pattern += 2 {
				if bits.OnesCount(pattern) == relabels && s.findOnAllPlanes(via, pattern) {
					return newRoute(via, s.legs)
				}
			}
		}
	}
	s.stepsLeft = unboundedSteps
	s.findOnAllPlanes(vias[0], ^uint(0))
	return newRoute(vias[0], s.legs)
}

// unboundedSteps is for a search in which every leg gets a new id, so that its first paths succeed.
const unboundedSteps = 1<<31 - 1

// planeSearch looks for legs on planes that differ. A leg has one id on all planes, so the
// legs to relabel are chosen first. Each plane can then be searched alone.
type planeSearch struct {
	*Network
	plane, source int     // where the channel starts
	targets       [][]int // by plane
	stepsLeft     int

	via     []int
	pattern uint      // bit i is set if leg i gets a new id
	legs    [][][]Hop // the result, by leg and then by plane
}

func (s *planeSearch) findOnAllPlanes(via []int, pattern uint) bool {
	s.via, s.pattern, s.legs = via, pattern, make([][][]Hop, len(via)+1)
	for i := range s.legs {
		s.legs[i] = make([][]Hop, len(s.Planes))
	}
	for plane := range s.Planes {
		leg, from := 1, via[0]
		if plane == s.plane {
			leg, from = 0, s.source
		}
		if !s.find(plane, leg, from, nil) {
			return false
		}
	}
	return true
}

// find finds one plane's legs from the given one onwards. They avoid taken, the hops that the
// current id has already used.
func (s *planeSearch) find(plane, leg, from int, taken []Hop) (ok bool) {
	g := s.Planes[plane]
	if s.pattern>>leg&1 == 1 {
		taken = nil
	}
	if leg == len(s.via) {
		s.stepsLeft -= len(g.Names)
		s.legs[leg][plane], ok = g.Tree(from, s.targets[plane], taken)
		return ok
	}
	free := func(h Hop) bool {
		s.stepsLeft--
		return s.stepsLeft > 0 && !slices.Contains(taken, h)
	}
	for path := range g.Paths(from, s.via[leg], free) {
		if s.find(plane, leg+1, s.via[leg], slices.Concat(taken, path)) {
			s.legs[leg][plane] = slices.Clone(path)
			return true
		}
	}
	return false
}
