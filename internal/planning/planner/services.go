package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/placement"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
)

// A pipeStream is one route of a service's pipe.
type pipeStream struct {
	*stream
	label  string
	police plan.Police
}

// routeServices routes the services' pipes, after the cross-links have been placed for the
// tasks. It adds cross-link positions only if an ordered pipe needs more than the tasks do.
func (d *draft) routeServices(ctx context.Context, opts Options) error {
	for _, service := range servicespec.Services(d.topo) {
		for _, p := range service.Pipes {
			s := &stream{kind: plan.Kind(p.Delivery), source: p.Source, destinations: p.Destinations}
			if err := d.routeDirectly(s); err != nil {
				return fmt.Errorf("%s: %w", service.Name, err)
			}
			policer := tables.PipePolicer(&p, service.Period, &d.topo.Network)
			d.pipes = append(d.pipes, pipeStream{s, service.Label(&p), policer})
		}
	}
	if err := d.routeOrdered(ctx, opts); err != nil {
		return err
	}
	for _, direct := range d.pipes {
		for _, position := range d.crossLinks {
			if direct.kind == plan.Relayed && d.topo.Network.Planes > 1 {
				d.pipes = append(d.pipes, d.relayVia(direct, position))
			}
		}
	}
	return nil
}

// relayVia returns a copy of p that crosses to all planes at the given position.
func (d *draft) relayVia(p pipeStream, position int) pipeStream {
	s := &stream{kind: p.kind, source: p.source, destinations: p.destinations}
	via := []int{position}
	for _, plane := range d.planesToRoute(s) {
		d.setChannel(s, plane, channel{
			route:   d.graph.RouteVia(s.source, plane, [][]int{via}, s.destinations),
			latency: d.graph.Latency(s.source, plane, via, s.destinations),
		})
	}
	p.stream = s
	return p
}

func (d *draft) routeOrdered(ctx context.Context, opts Options) error {
	ordered := slices.DeleteFunc(slices.Clone(d.pipes), func(p pipeStream) bool { return p.kind != plan.Ordered })
	if d.topo.Tolerate.Switches == 0 || len(ordered) == 0 {
		return nil
	}
	var groups []streamGroup
	for _, p := range ordered {
		groups = append(groups, streamGroup{streams: []*stream{p.stream}, limit: -1})
	}
	problem := d.problemOf(groups, Options{StepLimit: opts.StepLimit})
	problem.Installed = d.crossLinks
	problem.Budget = min(problem.Budget, max(len(d.crossLinks), problem.Stops))
	_, err := d.solve(ctx, problem)
	if errors.Is(err, placement.ErrNoPlacement) {
		return fmt.Errorf("%s needs agreement, for which %w", ordered[0].label, err)
	}
	return err
}

// serviceTimelines computes the services' timelines from the plan's topology and channels.
func serviceTimelines(p *plan.Plan) (all []plan.Service) {
	latencies := map[string]time.Duration{}
	for _, c := range p.Channels {
		if c.Kind == plan.Ordered {
			latencies[c.Pipe] = max(latencies[c.Pipe], c.Latency)
		}
	}
	for _, s := range servicespec.Services(p.Topology) {
		var slowest time.Duration
		for i := range s.Pipes {
			slowest = max(slowest, latencies[s.Label(&s.Pipes[i])])
		}
		all = append(all, timeline.BuildService(&p.Topology.Network, &s, slowest))
	}
	return all
}

func checkServices(services []plan.Service) error {
	var all []error
	for _, s := range services {
		if width := s.Receive.To - s.Receive.From; width >= s.Period {
			all = append(all, fmt.Errorf("%s: %w: agreement takes %s, and would run into the next cycle, %s later; "+
				"lengthen the period", s.Name, ErrPeriodTooShort, units.Duration(width), units.Duration(s.Period)))
		}
	}
	return cmp.Or(all...)
}
