package planner

import (
	"cmp"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/planner/topology"
)

// directedLink is one direction of a link. Its load and its rate are in bit/s.
type directedLink struct {
	graph.Hop
	delay      time.Duration
	load, rate float64
}

// congestionCost returns how much the given extra traffic raises the link's cost. That cost
// is cubic in the load, and far steeper once the link is full. The float64 conversions prevent
// fused multiply-adds, which would break ties differently on different processors.
func (l *directedLink) congestionCost(extra float64) float64 {
	cost := func(share float64) float64 { return float64(share*share*share) + float64(1e6*max(0, share-1)) }
	return cost((l.load+extra)/l.rate) - cost(l.load/l.rate)
}

// flowRouter routes flows on one plane, and tracks the load of every link.
type flowRouter struct {
	network   *graph.Network
	plane     int
	linkByHop map[graph.Hop]*directedLink
	out       [][]*directedLink // by position, in the order of the topology's links
}

func newFlowRouter(topo *topology.Topology, g *graph.Network, plane int) *flowRouter {
	r := &flowRouter{g, plane, map[graph.Hop]*directedLink{}, make([][]*directedLink, len(g.Names))}
	for _, link := range topo.Network.Links {
		if !topo.Network.PlanesOfLink(&link).Has(plane) {
			continue
		}
		a := g.Number(link.Between[0])
		b := g.Number(link.Between[1])
		for _, hop := range []graph.Hop{{From: a, To: b}, {From: b, To: a}} {
			r.linkByHop[hop] = &directedLink{Hop: hop, delay: link.Delay, rate: float64(link.Rate)}
			r.out[hop.From] = append(r.out[hop.From], r.linkByHop[hop])
		}
	}
	return r
}

// addLoad adds the load of a route, given how many copies of each frame take each leg on this plane.
func (r *flowRouter) addLoad(route graph.Route, rate float64, copies func(leg int) int) {
	for i, leg := range route.Legs {
		if copies(i) == 0 {
			continue
		}
		for _, hop := range leg.On(r.plane) {
			r.linkByHop[hop].load += float64(rate * float64(copies(i)))
		}
	}
}

// flowTree is the part of a flow's route that has been chosen so far. It enters no position twice.
type flowTree struct {
	stream  *stream
	rate    float64
	root    int
	targets []graph.Target
	hops    []graph.Hop
	reached map[int]time.Duration // the delay from the root to each position in the tree
}

// channel returns the channel of a finished tree.
func (t *flowTree) channel() *channel {
	c := &channel{route: graph.RouteOver(t.hops)}
	for _, target := range t.targets {
		c.latency = max(c.latency, t.reached[target.Position]+target.Delay)
	}
	return c
}

func (t *flowTree) extend(l *directedLink) {
	if _, ok := t.reached[l.To]; !ok {
		t.hops = append(t.hops, l.Hop)
		t.reached[l.To] = t.reached[l.From] + l.delay
		l.load += t.rate
	}
}

// newTree starts a flow's tree with its fixed paths to the destinations on this plane.
func (r *flowRouter) newTree(flow *stream, paths [][]string, rate float64) *flowTree {
	root := r.network.PositionOf(flow.source, r.plane)
	t := &flowTree{
		stream:  flow,
		rate:    rate,
		root:    root,
		targets: r.network.Targets(flow.destinations, r.plane),
		reached: map[int]time.Duration{root: 0},
	}
	for to, path := range paths {
		if !r.network.Has(flow.destinations[to], r.plane) {
			continue
		}
		for i := 1; i < len(path); i++ {
			t.extend(r.linkByHop[graph.Hop{From: r.network.Number(path[i-1]), To: r.network.Number(path[i])}])
		}
	}
	return t
}

// connectTargets adds the nearest targets first, so that farther ones can share their hops.
func (r *flowRouter) connectTargets(t *flowTree) {
	delays := r.network.Planes[r.plane].Delay[t.root]
	byDelay := func(a, b graph.Target) int { return cmp.Compare(delays[a.Position], delays[b.Position]) }
	for _, target := range slices.SortedStableFunc(slices.Values(t.targets), byDelay) {
		for _, l := range r.bestBranch(t, target.Position) {
			t.extend(l)
		}
	}
}

// pathCost describes the best known path from the tree to one position.
type pathCost struct {
	delay          time.Duration
	congestionCost float64
	last           *directedLink // the path's last link; nil for a position in the tree
}

// bestBranch finds the fastest path from the tree to a target, and among those the one with
// the lowest congestion cost. It is A*, with the plane's shortest delays as the estimate. The
// path cannot be read from those delays alone, because a fixed path may be a detour.
//
// Gonum's A* minimizes one float, so it cannot use congestion only to break ties.
func (r *flowRouter) bestBranch(t *flowTree, target int) (links []*directedLink) {
	best := map[int]pathCost{t.root: {}}
	open := []int{t.root}
	for _, hop := range t.hops {
		best[hop.To] = pathCost{delay: t.reached[hop.To]}
		open = append(open, hop.To)
	}
	remaining := r.network.Planes[r.plane].Delay[target]
	for {
		at := slices.MinFunc(open, func(a, b int) int {
			x, y := best[a], best[b]
			return cmp.Or(cmp.Compare(x.delay+remaining[a], y.delay+remaining[b]),
				cmp.Compare(x.congestionCost, y.congestionCost))
		})
		if _, inTree := t.reached[target]; inTree || at == target {
			break
		}
		open = slices.DeleteFunc(open, func(p int) bool { return p == at })
		for _, l := range r.out[at] {
			next := pathCost{best[at].delay + l.delay, best[at].congestionCost + max(0, l.congestionCost(t.rate)), l}
			old, seen := best[l.To]
			if !seen {
				best[l.To] = next
				open = append(open, l.To)
			} else if old.last != nil &&
				cmp.Or(cmp.Compare(next.delay, old.delay), cmp.Compare(next.congestionCost, old.congestionCost)) < 0 {
				best[l.To] = next
			}
		}
	}
	for l := best[target].last; l != nil; l = best[l.From].last {
		links = append(links, l)
	}
	slices.Reverse(links)
	return links
}
