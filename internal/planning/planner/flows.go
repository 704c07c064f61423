package planner

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// routeFlows follows each flow's fixed paths, and gives every other destination a path of
// least latency. Among those paths it takes the least loaded. Flows with higher rates choose first.
func (d *draft) routeFlows(ctx context.Context, p *plan.Plan, ruleCounter *tables.RuleCounter) error {
	r := newFlowRouter(d.topo, d.graph)
	rates := linkload.SendRates(p)
	for i, streams := range d.tasks {
		for _, s := range streams {
			r.addLoad(s.route, rates[linkload.Sender{Task: p.Tasks[i].Name, Kind: s.kind}], d.topo.Network.Planes)
		}
	}
	trees := make([]*flowTree, len(d.topo.Flows))
	d.flows = make([]*stream, len(trees))
	for i, flow := range d.topo.Flows {
		d.flows[i] = &stream{kind: plan.Flow, source: flow.From, destinations: flow.To}
		if err := d.checkReachable(d.flows[i]); err != nil {
			return fmt.Errorf("flow %q: %w", flow.Name, err)
		}
		trees[i] = r.newTree(&flow, rates[linkload.Sender{Flow: flow.Name, Kind: plan.Flow}])
	}
	byFallingRate := func(a, b *flowTree) int { return cmp.Compare(b.rate, a.rate) }
	for _, t := range slices.SortedStableFunc(slices.Values(trees), byFallingRate) {
		r.connectTargets(t)
		if err := cmp.Or(ctx.Err(), ruleCounter.Add(t.root, t.route())); err != nil {
			return err
		}
	}
	for i, t := range trees {
		d.flows[i].route = t.route()
		for _, target := range t.targets {
			d.flows[i].latency = max(d.flows[i].latency, t.reached[target]+d.topo.Network.SwitchDelay)
		}
	}
	return nil
}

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

// flowRouter routes flows, and tracks the load of every link.
type flowRouter struct {
	graph     *graph.Graph
	linkByHop map[graph.Hop]*directedLink
	out       [][]*directedLink // by position, in the order of the topology's links
}

func newFlowRouter(topo *topology.Topology, g *graph.Graph) *flowRouter {
	r := &flowRouter{g, map[graph.Hop]*directedLink{}, make([][]*directedLink, len(g.Names))}
	for _, link := range topo.Network.Links {
		a := g.Number(link.Between[0])
		b := g.Number(link.Between[1])
		for _, hop := range []graph.Hop{{From: a, To: b}, {From: b, To: a}} {
			r.linkByHop[hop] = &directedLink{Hop: hop, delay: link.Delay, rate: float64(link.Rate)}
			r.out[hop.From] = append(r.out[hop.From], r.linkByHop[hop])
		}
	}
	return r
}

// addLoad adds the load that a stream puts on one plane. That includes its channels from
// all planes, and the copies that each cross-link position makes of them.
func (r *flowRouter) addLoad(route graph.Route, rate float64, planes int) {
	for i, leg := range route.Legs {
		for _, hop := range leg.Hops {
			r.linkByHop[hop].load += float64(rate * float64(combin.Binomial(i+planes-1, i)))
		}
	}
}

// flowTree is the part of a flow's route that has been chosen so far. It enters no position twice.
type flowTree struct {
	rate    float64
	root    int
	targets []int
	hops    []graph.Hop
	reached map[int]time.Duration // the delay from the root to each position in the tree
}

func (t *flowTree) route() graph.Route { return graph.Route{Legs: []graph.Leg{{Hops: t.hops}}} }

func (t *flowTree) extend(l *directedLink) {
	if _, ok := t.reached[l.To]; !ok {
		t.hops = append(t.hops, l.Hop)
		t.reached[l.To] = t.reached[l.From] + l.delay
		l.load += t.rate
	}
}

// newTree starts a flow's tree with its fixed paths.
func (r *flowRouter) newTree(flow *topology.Flow, rate float64) *flowTree {
	root := r.graph.PositionOf(flow.From)
	t := &flowTree{
		rate:    rate,
		root:    root,
		targets: r.graph.PositionsOf(flow.To),
		reached: map[int]time.Duration{root: 0},
	}
	for _, path := range flow.Paths {
		for i := 1; i < len(path); i++ {
			t.extend(r.linkByHop[graph.Hop{From: r.graph.Number(path[i-1]), To: r.graph.Number(path[i])}])
		}
	}
	return t
}

// connectTargets adds the nearest targets first, so that farther ones can share their hops.
func (r *flowRouter) connectTargets(t *flowTree) {
	delays := r.graph.Delay[t.root]
	byDelay := func(a, b int) int { return cmp.Compare(delays[a], delays[b]) }
	for _, target := range slices.SortedStableFunc(slices.Values(t.targets), byDelay) {
		for _, l := range r.bestBranch(t, target) {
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
	remaining := r.graph.Delay[target]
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
