package planner

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/placement"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/planner/plan"
)

// placeCrossLinks chooses the positions, and routes the agreement streams
// through them.
func (d *draft) placeCrossLinks(ctx context.Context, opts Options) error {
	problem := d.placementProblem(opts)
	d.crossLinks = problem.Installed
	if err := tables.CheckPorts(d.topo, d.graph, d.crossLinks); err != nil {
		return err
	}
	if d.topo.Tolerate.Switches == 0 || len(problem.Tasks) == 0 {
		return nil
	}
	lowerBound, err := d.solve(ctx, problem)
	d.lowerBound = lowerBound
	return err
}

// A placementProblem is the input for package placement, with the channel of each of its sources.
type placementProblem struct {
	*placement.Problem
	channels [][]sourceChannel // by task, and then by source
	// fixedDelay is the part of every latency that the lengths of the walks leave out.
	fixedDelay time.Duration
	lastHop    time.Duration // the part of fixedDelay that is taken from each target's delay
}

// A sourceChannel is a stream's channel on one plane.
type sourceChannel struct {
	*stream
	plane int
}

// A streamGroup holds streams with the same destinations, and the largest latency that they
// should have. That is negative if there is no such limit, or none can be met.
type streamGroup struct {
	streams []*stream
	limit   time.Duration
}

// solve routes the problem's channels, and adds their positions to the draft's. It returns a lower
// bound on their worst latency.
func (d *draft) solve(ctx context.Context, p *placementProblem) (lowerBound time.Duration, err error) {
	result, err := placement.Solve(ctx, p.Problem)
	if errors.Is(err, placement.ErrNoPlacement) {
		return 0, d.explainNoPlacement(p.Problem)
	} else if err != nil {
		return 0, err
	}
	d.crossLinks = slices.Clone(d.crossLinks)
	for t, channels := range p.channels {
		exposed := exposure{}
		for i, c := range channels {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			walks, isExposed := result.Walks[t][i], d.isExposed(c.stream)
			if isExposed {
				walks.Vias = d.leastExposed(c, walks.Vias, exposed)
			}
			route := d.graph.RouteVia(c.source, c.plane, walks.Vias, c.destinations)
			d.setChannel(c.stream, c.plane, channel{route, walks.Length + p.fixedDelay})
			d.crossLinks = append(d.crossLinks, route.Via...)
			if isExposed {
				d.expose(c, exposed)
			}
		}
	}
	slices.Sort(d.crossLinks)
	d.crossLinks = slices.Compact(d.crossLinks)
	return result.LowerBound + p.fixedDelay, nil
}

// placementProblem returns the problem of the tasks' agreement streams.
func (d *draft) placementProblem(opts Options) *placementProblem {
	var groups []streamGroup
	deadlines := d.stageDeadlines()
	for i, all := range d.tasks {
		streams := slices.DeleteFunc(slices.Clone(all), func(s *stream) bool { return s.kind != plan.Agreement })
		if len(streams) > 0 {
			groups = append(groups, streamGroup{streams, d.agreementCap(i, deadlines[i])})
		}
	}
	return d.problemOf(groups, opts)
}

func (d *draft) problemOf(groups []streamGroup, opts Options) *placementProblem {
	limits := &d.topo.Network.CrossLinks
	p := &placementProblem{Problem: &placement.Problem{
		Planes:    d.graph.Planes,
		Cross:     d.graph.Cross,
		Stops:     d.topo.Tolerate.Switches + 1,
		Budget:    limits.Max,
		StepLimit: cmp.Or(opts.StepLimit, DefaultStepLimit),
	}}
	full := d.fullPositions()
	for _, at := range d.joinablePositions() {
		installed := slices.Contains(limits.At, d.graph.Names[at])
		if installed {
			p.Installed = append(p.Installed, at)
		}
		if _, isFull := full[at]; installed || !isFull {
			p.Usable = append(p.Usable, at)
		}
	}
	if len(p.Usable) > 0 && d.planesAreInterchangeable(p.Usable, groups) {
		p.Planes, p.lastHop = p.Planes[:1], d.quickestLastHop(groups)
		p.fixedDelay = p.lastHop + time.Duration(len(d.graph.Planes)-1)*d.graph.Cross[p.Usable[0]]
	}
	for _, group := range groups {
		d.addTask(p, group)
	}
	if opts.Progress != nil {
		p.Report = func(r placement.Progress) {
			opts.Progress(Progress{
				Aim:          r.Aim,
				Budget:       p.Budget,
				Steps:        r.Steps,
				StepLimit:    p.StepLimit,
				WorstLatency: r.Longest + p.fixedDelay,
				LowerBound:   r.LowerBound + p.fixedDelay,
				GaveUp:       r.GaveUp,
			})
		}
	}
	return p
}

// planesAreInterchangeable reports whether a walk takes the same time on every plane, and wherever it
// crosses. One plane can then stand for all, which makes the search quicker.
func (d *draft) planesAreInterchangeable(usable []int, groups []streamGroup) bool {
	n := d.graph
	for plane := 1; plane < len(n.Planes); plane++ {
		moves := func(g streamGroup) bool {
			return !slices.Equal(n.Targets(g.streams[0].destinations, plane), n.Targets(g.streams[0].destinations, 0))
		}
		if n.Planes[plane] != n.Planes[0] || slices.ContainsFunc(groups, moves) {
			return false
		}
	}
	return !slices.ContainsFunc(usable, func(at int) bool { return n.Cross[at] != n.Cross[usable[0]] })
}

// quickestLastHop returns the least delay from a switch to one of the groups' destinations.
func (d *draft) quickestLastHop(groups []streamGroup) time.Duration {
	least := graph.Unreachable
	for _, group := range groups {
		for _, target := range d.graph.Targets(group.streams[0].destinations, 0) {
			least = min(least, target.Delay)
		}
	}
	return least
}

func (d *draft) addTask(p *placementProblem, group streamGroup) {
	task := placement.Task{Cap: group.limit - p.fixedDelay}
	for plane := range p.Planes {
		targets := d.graph.Targets(group.streams[0].destinations, plane)
		for i := range targets {
			targets[i].Delay -= p.lastHop
		}
		task.Replicas = append(task.Replicas, targets)
	}
	var channels []sourceChannel
	for _, s := range group.streams {
		for _, plane := range d.planesToRoute(s) {
			source := placement.Source{Plane: plane % len(p.Planes), Position: d.graph.PositionOf(s.source, plane)}
			task.Sensors = append(task.Sensors, source)
			channels = append(channels, sourceChannel{s, plane})
		}
	}
	p.Tasks = append(p.Tasks, task)
	p.channels = append(p.channels, channels)
}
