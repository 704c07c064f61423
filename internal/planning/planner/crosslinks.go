package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/planning/placement"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/planner/plan"
)

// placeCrossLinks chooses the positions, and routes the agreement streams
// through them.
func (d *draft) placeCrossLinks(ctx context.Context, opts Options) error {
	problem, streams := d.placementProblem(opts)
	d.crossLinks = slices.Sorted(slices.Values(problem.Installed))
	if d.topo.Tolerate.Switches == 0 || len(streams) == 0 {
		return nil
	}
	result, err := placement.Solve(ctx, problem)
	if errors.Is(err, placement.ErrNoPlacement) {
		return d.explainNoPlacement(problem)
	} else if err != nil {
		return err
	}
	for t, task := range problem.Tasks {
		for i, s := range streams[t] {
			if err := ctx.Err(); err != nil {
				return err
			}
			walks := result.Walks[t][i]
			s.route = d.graph.RouteVia(task.Sensors[i], walks.Vias, task.Replicas)
			s.latency = walks.Length + d.fixedAgreementDelay()
			d.crossLinks = append(d.crossLinks, s.route.Via...)
		}
	}
	slices.Sort(d.crossLinks)
	d.crossLinks = slices.Compact(d.crossLinks)
	d.lowerBound = result.LowerBound + d.fixedAgreementDelay()
	return nil
}

// fixedAgreementDelay returns the part of an agreement latency that no placement changes: the
// cross-links through all planes, and the hop from the last switch to the replica.
func (d *draft) fixedAgreementDelay() time.Duration {
	net := &d.topo.Network
	return net.SwitchDelay + time.Duration(net.Planes-1)*net.CrossLinkDelay
}

// placementProblem returns the input for package placement, and the stream of each of its sensors.
func (d *draft) placementProblem(opts Options) (*placement.Problem, [][]*stream) {
	limits := &d.topo.Network.CrossLinks
	p := &placement.Problem{
		Graph:     d.graph,
		Stops:     d.topo.Tolerate.Switches + 1,
		Budget:    limits.Max,
		StepLimit: cmp.Or(opts.StepLimit, DefaultStepLimit),
	}
	full := d.fullPositions()
	for i, name := range d.graph.Names {
		if slices.Contains(limits.At, name) {
			p.Installed = append(p.Installed, i)
			p.Usable = append(p.Usable, i)
		} else if !slices.Contains(limits.Never, name) && !slices.Contains(full, name) {
			p.Usable = append(p.Usable, i)
		}
	}
	if opts.Progress != nil {
		p.Report = func(r placement.Progress) {
			opts.Progress(Progress{
				Aim:          r.Aim,
				Budget:       p.Budget,
				Steps:        r.Steps,
				StepLimit:    p.StepLimit,
				WorstLatency: r.Longest + d.fixedAgreementDelay(),
				LowerBound:   r.LowerBound + d.fixedAgreementDelay(),
				GaveUp:       r.GaveUp,
			})
		}
	}
	var streams [][]*stream
	for i, all := range d.tasks {
		agreementStreams := slices.DeleteFunc(slices.Clone(all), func(s *stream) bool {
			return s.kind != plan.Agreement
		})
		if len(agreementStreams) == 0 {
			continue
		}
		task := placement.Task{
			Replicas: d.graph.PositionsOf(agreementStreams[0].destinations),
			Cap:      d.agreementCap(i) - d.fixedAgreementDelay(),
		}
		for _, s := range agreementStreams {
			task.Sensors = append(task.Sensors, d.graph.PositionOf(s.source))
		}
		p.Tasks = append(p.Tasks, task)
		streams = append(streams, agreementStreams)
	}
	return p, streams
}

// fullPositions lists the positions whose switches have no ports left for cross-links.
func (d *draft) fullPositions() []string {
	ports := map[string]int{}
	for _, node := range d.topo.Nodes {
		ports[node.Position]++
	}
	for _, link := range d.topo.Network.Links {
		ports[link.Between[0]]++
		ports[link.Between[1]]++
	}
	maxUsed := plan.MaxPorts - len(tables.AdjacentPlanes(0, d.topo.Network.Planes))
	if d.topo.Managers != nil {
		maxUsed-- // for the guard
	}
	return slices.DeleteFunc(slices.Clone(d.graph.Names), func(name string) bool { return ports[name] <= maxUsed })
}

func (d *draft) explainNoPlacement(p *placement.Problem) error {
	remedy := "raise cross_links.max, shorten cross_links.never, or add switches or links"
	if full := d.fullPositions(); len(full) > 0 {
		remedy = fmt.Sprintf("a switch has %d ports, which leaves no room for cross-links at %s; "+
			"move some nodes to another switch", plan.MaxPorts, strings.Join(full, ", "))
	}
	return noPlacementError(
		fmt.Sprintf("every sensor must reach %d cross-link positions, and no choice of at most %d allows that; %s",
			p.Stops, p.Budget, remedy))
}

// noPlacementError wraps placement.ErrNoPlacement in a message for the user.
type noPlacementError string

func (e noPlacementError) Error() string { return string(e) }

func (noPlacementError) Unwrap() error { return placement.ErrNoPlacement }
