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
	"github.com/xtplan/xtplan/internal/planning/routes"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// routeFlows obeys the fixed paths, and gives every other destination a path of
// least latency. Among those it takes the least loaded, heavy flows choosing first.
func (d *draft) routeFlows(ctx context.Context, p *plan.Plan, census *tables.Census) error {
	r := newFlowRouter(d.topo, d.graph)
	rates := linkload.SendRates(p)
	for i, streams := range d.tasks {
		for _, s := range streams {
			r.carry(s.route, rates[linkload.Sender{Task: p.Tasks[i].Name, Kind: s.kind}], d.topo.Network.Planes)
		}
	}
	trees := make([]*flowTree, len(d.topo.Flows))
	d.flows = make([]*stream, len(trees))
	for i, flow := range d.topo.Flows {
		d.flows[i] = &stream{kind: plan.Flow, source: flow.From, destinations: flow.To}
		if err := d.checkReach(d.flows[i]); err != nil {
			return fmt.Errorf("flow %q: %w", flow.Name, err)
		}
		trees[i] = r.plant(&flow, rates[linkload.Sender{Flow: flow.Name, Kind: plan.Flow}])
	}
	for _, t := range slices.SortedStableFunc(slices.Values(trees), func(a, b *flowTree) int {
		return cmp.Compare(b.rate, a.rate)
	}) {
		r.complete(t)
		if err := cmp.Or(ctx.Err(), census.Add(t.root, t.route())); err != nil {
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

// lane is one direction of a link, with rates in bit/s.
type lane struct {
	graph.Hop
	delay      time.Duration
	used, rate float64
}

// toll is what more traffic adds to a cost that rises ever more steeply with the
// load, and far more so once the lane is full. The conversions forbid fused
// operations, with which one processor would break ties unlike another.
func (l *lane) toll(more float64) float64 {
	cost := func(share float64) float64 { return float64(share*share*share) + float64(1e6*max(0, share-1)) }
	return cost((l.used+more)/l.rate) - cost(l.used/l.rate)
}

type flowRouter struct {
	graph *graph.Graph
	lanes map[graph.Hop]*lane
	out   [][]*lane // by position, in the order of the topology's links
}

func newFlowRouter(topo *topology.Topology, g *graph.Graph) *flowRouter {
	r := &flowRouter{g, map[graph.Hop]*lane{}, make([][]*lane, len(g.Names))}
	for _, link := range topo.Network.Links {
		a := g.Number(link.Between[0])
		b := g.Number(link.Between[1])
		for _, hop := range []graph.Hop{{From: a, To: b}, {From: b, To: a}} {
			r.lanes[hop] = &lane{Hop: hop, delay: link.Delay, rate: float64(link.Rate)}
			r.out[hop.From] = append(r.out[hop.From], r.lanes[hop])
		}
	}
	return r
}

// carry counts a stream's channels of all planes, and the copies that each
// cross-link position has made of them, as they load one plane.
func (r *flowRouter) carry(route routes.Route, rate float64, planes int) {
	for i, leg := range route.Legs {
		for _, hop := range leg.Hops {
			r.lanes[hop].used += float64(rate * float64(combin.Binomial(i+planes-1, i)))
		}
	}
}

// flowTree is a flow's route so far. It enters no position twice.
type flowTree struct {
	rate    float64
	root    int
	targets []int
	hops    []graph.Hop
	reached map[int]time.Duration // from the root
}

func (t *flowTree) route() routes.Route { return routes.Route{Legs: []routes.Leg{{Hops: t.hops}}} }

func (t *flowTree) extend(l *lane) {
	if _, ok := t.reached[l.To]; !ok {
		t.hops = append(t.hops, l.Hop)
		t.reached[l.To] = t.reached[l.From] + l.delay
		l.used += t.rate
	}
}

// plant starts a flow's tree with its fixed paths.
func (r *flowRouter) plant(flow *topology.Flow, rate float64) *flowTree {
	root := r.graph.Home(flow.From)
	t := &flowTree{rate: rate, root: root, targets: r.graph.Homes(flow.To), reached: map[int]time.Duration{root: 0}}
	for _, path := range flow.Paths {
		for i := 1; i < len(path); i++ {
			t.extend(r.lanes[graph.Hop{From: r.graph.Number(path[i-1]), To: r.graph.Number(path[i])}])
		}
	}
	return t
}

// complete joins the nearest targets first, so that farther ones can share their hops.
func (r *flowRouter) complete(t *flowTree) {
	away := r.graph.Delay[t.root]
	for _, target := range slices.SortedStableFunc(slices.Values(t.targets), func(a, b int) int {
		return cmp.Compare(away[a], away[b])
	}) {
		for _, l := range r.branch(t, target) {
			t.extend(l)
		}
	}
}

// approach is a way to a position from the tree.
type approach struct {
	delay time.Duration
	toll  float64
	last  *lane // nil in the tree
}

// branch finds the quickest way from the tree to a target, and of those the one
// with the least toll. It is A*, with the plane's distances as the estimate. As a
// fixed path may be a detour, the way cannot be read off those distances.
func (r *flowRouter) branch(t *flowTree, target int) (way []*lane) {
	best := map[int]approach{t.root: {}}
	open := []int{t.root}
	for _, hop := range t.hops {
		best[hop.To] = approach{delay: t.reached[hop.To]}
		open = append(open, hop.To)
	}
	left := r.graph.Delay[target]
	for {
		at := slices.MinFunc(open, func(a, b int) int {
			x, y := best[a], best[b]
			return cmp.Or(cmp.Compare(x.delay+left[a], y.delay+left[b]), cmp.Compare(x.toll, y.toll))
		})
		if _, inTree := t.reached[target]; inTree || at == target {
			break
		}
		open = slices.DeleteFunc(open, func(p int) bool { return p == at })
		for _, l := range r.out[at] {
			next := approach{best[at].delay + l.delay, best[at].toll + max(0, l.toll(t.rate)), l}
			old, seen := best[l.To]
			if !seen {
				best[l.To], open = next, append(open, l.To)
			} else if old.last != nil &&
				cmp.Or(cmp.Compare(next.delay, old.delay), cmp.Compare(next.toll, old.toll)) < 0 {
				best[l.To] = next
			}
		}
	}
	for l := best[target].last; l != nil; l = best[l.From].last {
		way = append(way, l)
	}
	slices.Reverse(way)
	return way
}
