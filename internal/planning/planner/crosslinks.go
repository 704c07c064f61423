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
	"github.com/xtplan/xtplan/internal/planning/routes"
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
			s.route = routes.Through(d.graph, task.Sensors[i], walks.Vias, task.Replicas)
			s.latency = walks.Length + d.overhead()
			d.crossLinks = append(d.crossLinks, s.route.Via...)
		}
	}
	slices.Sort(d.crossLinks)
	d.crossLinks = slices.Compact(d.crossLinks)
	d.lowerBound = result.LowerBound + d.overhead()
	return nil
}

// overhead is the part of an agreement latency that no placement changes: the
// way across all planes, and the hop from the last switch to the replica.
func (d *draft) overhead() time.Duration {
	net := &d.topo.Network
	return net.SwitchDelay + time.Duration(net.Planes-1)*net.CrossLinkDelay
}

// placementProblem also gives the stream of each of the problem's sensors.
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
				r.Aim, p.Budget, r.Steps, p.StepLimit, r.Longest + d.overhead(), r.LowerBound + d.overhead(), r.GaveUp,
			})
		}
	}
	var streams [][]*stream
	for i, all := range d.tasks {
		agreeing := slices.DeleteFunc(slices.Clone(all), func(s *stream) bool { return s.kind != plan.Agreement })
		if len(agreeing) == 0 {
			continue
		}
		task := placement.Task{Replicas: d.graph.Homes(agreeing[0].destinations), Cap: d.agreementCap(i) - d.overhead()}
		for _, s := range agreeing {
			task.Sensors = append(task.Sensors, d.graph.Home(s.source))
		}
		p.Tasks = append(p.Tasks, task)
		streams = append(streams, agreeing)
	}
	return p, streams
}

// fullPositions lists those whose switches have no ports left for cross-links.
func (d *draft) fullPositions() []string {
	ports := map[string]int{}
	for _, node := range d.topo.Nodes {
		ports[node.Position]++
	}
	for _, link := range d.topo.Network.Links {
		ports[link.Between[0]]++
		ports[link.Between[1]]++
	}
	room := plan.MaxPorts - len(tables.Neighbours(0, d.topo.Network.Planes))
	if d.topo.Managers != nil {
		room-- // for the guard
	}
	return slices.DeleteFunc(slices.Clone(d.graph.Names), func(name string) bool { return ports[name] <= room })
}

func (d *draft) explainNoPlacement(p *placement.Problem) error {
	remedy := "raise cross_links.max, shorten cross_links.never, or add switches or links"
	if full := d.fullPositions(); len(full) > 0 {
		remedy = fmt.Sprintf("a switch has %d ports, which leaves no room for cross-links at %s; "+
			"move some nodes to another switch",
			plan.MaxPorts, strings.Join(full, ", "))
	}
	return noPlacement(
		fmt.Sprintf("every sensor must reach %d cross-link positions, and no choice of at most %d allows that; %s",
			p.Stops, p.Budget, remedy))
}

// noPlacement is placement.ErrNoPlacement in the user's terms.
type noPlacement string

func (e noPlacement) Error() string { return string(e) }

func (noPlacement) Unwrap() error { return placement.ErrNoPlacement }
