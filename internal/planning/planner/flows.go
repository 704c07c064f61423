package planner

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// routeFlows follows each flow's fixed paths, and gives every other destination a path of
// least latency. Among those paths it takes the least loaded. Flows with higher rates choose first.
func (d *draft) routeFlows(ctx context.Context, p *plan.Plan, ruleCounter *tables.RuleCounter) error {
	planes := d.topo.Network.Planes
	d.flows = make([]*stream, len(d.topo.Flows))
	for i, flow := range d.topo.Flows {
		d.flows[i] = &stream{plan.Flow, flow.From, flow.To, make([]*channel, planes)}
	}
	sharing := 1 // how many planes take the routes of one
	if d.graph.Alike && !slices.ContainsFunc(d.topo.Flows, func(f topology.Flow) bool { return f.Planes != 0 }) {
		sharing = planes
	}
	rates := linkload.SendRates(p)
	for plane := 0; plane < planes; plane += sharing {
		r := d.routerWithTasks(p, plane, rates)
		trees, err := d.startTrees(r, rates)
		if err != nil {
			return err
		}
		slices.SortStableFunc(trees, func(a, b *flowTree) int { return cmp.Compare(b.rate, a.rate) })
		for _, t := range trees {
			r.connectTargets(t)
			routed := t.channel()
			for on := plane; on < plane+sharing; on++ {
				t.stream.channels[on] = routed
				if err := cmp.Or(ctx.Err(), ruleCounter.Add(t.root, on, routed.route)); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// routerWithTasks returns the router of one plane, with the load that the tasks put on it.
func (d *draft) routerWithTasks(p *plan.Plan, plane int, rates map[linkload.Sender]float64) *flowRouter {
	r, planes := newFlowRouter(d.topo, d.graph, plane), d.topo.Network.Planes
	for i, streams := range d.tasks {
		for _, s := range streams {
			rate := rates[linkload.Sender{Task: p.Tasks[i].Name, Kind: s.kind}]
			for _, from := range d.planesToRoute(s) {
				crossed := (plane - from + planes) % planes
				r.addLoad(s.channels[from].route, rate, func(leg int) int {
					if d.graph.Alike { // the route is that of the channels from all planes
						return combin.Binomial(leg+planes-1, leg)
					}
					return copiesOnLeg(leg, crossed)
				})
			}
		}
	}
	return r
}

// copiesOnLeg counts a frame's copies on one leg, on the plane that is that many cross-links from its source.
// Each cross-link may be taken at any of the positions before the leg.
func copiesOnLeg(leg, crossed int) int {
	if leg == 0 {
		return 1 - min(crossed, 1)
	}
	return combin.Binomial(crossed+leg-1, crossed)
}

// startTrees returns a tree, with its fixed paths, for each flow that is sent on the router's plane.
func (d *draft) startTrees(r *flowRouter, rates map[linkload.Sender]float64) (trees []*flowTree, err error) {
	places := layout.Of(d.topo)
	for i, flow := range d.topo.Flows {
		if !places.PlanesOfFlow(&flow).Has(r.plane) {
			continue
		}
		if err := d.checkReachable(d.flows[i], r.plane); err != nil {
			return nil, fmt.Errorf("flow %q: %w", flow.Name, err)
		}
		rate := rates[linkload.Sender{Flow: flow.Name, Kind: plan.Flow}]
		trees = append(trees, r.newTree(d.flows[i], flow.Paths, rate))
	}
	return trees, nil
}
