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
	s := *p.stream
	source := d.graph.PositionOf(p.source)
	targets := d.graph.PositionsOf(p.destinations)
	s.route = d.graph.RouteVia(source, [][]int{{position}}, targets)
	s.latency = d.graph.Delay[source][position] + d.graph.MaxDelay(position, targets) + d.fixedAgreementDelay()
	p.stream = &s
	return p
}

func (d *draft) routeOrdered(ctx context.Context, opts Options) error {
	ordered := slices.DeleteFunc(slices.Clone(d.pipes), func(p pipeStream) bool { return p.kind != plan.Ordered })
	if d.topo.Tolerate.Switches == 0 || len(ordered) == 0 {
		return nil
	}
	problem, _ := d.placementProblem(Options{StepLimit: opts.StepLimit})
	problem.Installed = d.crossLinks
	problem.Tasks = nil
	problem.Budget = min(problem.Budget, max(len(d.crossLinks), problem.Stops))
	for _, p := range ordered {
		problem.Tasks = append(problem.Tasks,
			placement.Task{
				Sensors:  []int{d.graph.PositionOf(p.source)},
				Replicas: d.graph.PositionsOf(p.destinations),
				Cap:      -1,
			})
	}
	result, err := placement.Solve(ctx, problem)
	if errors.Is(err, placement.ErrNoPlacement) {
		return fmt.Errorf("%s needs agreement, for which %w", ordered[0].label, d.explainNoPlacement(problem))
	} else if err != nil {
		return err
	}
	for i, p := range ordered {
		walks, task := result.Walks[i][0], problem.Tasks[i]
		p.route = d.graph.RouteVia(task.Sensors[0], walks.Vias, task.Replicas)
		p.latency = walks.Length + d.fixedAgreementDelay()
		d.crossLinks = append(slices.Clip(d.crossLinks), p.route.Via...)
	}
	slices.Sort(d.crossLinks)
	d.crossLinks = slices.Compact(d.crossLinks)
	return nil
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
