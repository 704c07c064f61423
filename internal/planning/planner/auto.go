package planner

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/placement"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// ruledOut lists, by the index of a task on Auto, the protocols under which its timing was not proved.
type ruledOut map[int][]topology.Protocol

// routeWithBestTiming plans a topology. While the timing of a task on Auto is not proved, it
// tries that task's next protocol. It returns the first of the plans with the best verdicts.
func routeWithBestTiming(ctx context.Context, topo *topology.Topology, opts Options) (*plan.Plan, error) {
	tried := ruledOut{}
	best, err := route(ctx, topo, opts, tried)
	isAuto := func(t topology.Task) bool { return t.Protocol == topology.Auto }
	if err != nil || !slices.ContainsFunc(topo.Tasks, isAuto) {
		return best, err
	}
	bestRank := math.MaxInt
	for p := best; p != nil; {
		report := timing.Judge(p, timing.Options{})
		if rank := rankOfPlan(p, report); rank < bestRank {
			best, bestRank = p, rank
		}
		changed, margins := false, chainMargins(p.Tasks)
		for i, task := range p.Tasks {
			if isAuto(topo.Tasks[i]) && (report.Of(task.Name) != timing.Proved || margins[i] < 0) &&
				!slices.Contains(tried[i], task.Protocol) {
				tried[i] = append(tried[i], task.Protocol)
				changed = true
			}
		}
		if !changed {
			break
		}
		p, _ = route(ctx, topo, opts, tried) // if the other protocols cannot be planned, the best so far stands
	}
	return best, ctx.Err()
}

// rankOfPlan is lower for a better plan. One that cannot run is the worst, and then the verdict
// on the whole plan counts before those on its tasks.
func rankOfPlan(p *plan.Plan, report *timing.Report) int {
	rank := report.Verdict.Severity()
	if len(Problems(p)) > 0 {
		return math.MaxInt - 1
	}
	rank *= 2*len(p.Tasks) + 1
	for _, task := range p.Tasks {
		rank += report.Of(task.Name).Severity()
	}
	return rank
}

// chooseProtocolsAndPlace returns a draft with routes and cross-links, in which every task
// on Auto has been given a protocol.
//
// Only the bound of a protocol that needs cross-links depends on the placement, and so on the
// other tasks. That bound is first estimated from shortest paths, which no placement beats.
// Each further pass permanently removes such a protocol from a task, so the loop ends.
func chooseProtocolsAndPlace(
	ctx context.Context, topo *topology.Topology, opts Options, ruledOut ruledOut,
) (*draft, error) {
	chosen := *topo
	chosen.Tasks = slices.Clone(topo.Tasks)
	if err := checkCounts(topo); err != nil {
		return nil, err
	}
	network := graph.New(topo)
	choices, err := (&draft{topo: topo, graph: network}).autoChoices(ctx)
	if err != nil {
		return nil, err
	}
	for _, choice := range choices {
		choice.postpone(ruledOut[choice.task])
	}
	for {
		for _, choice := range choices {
			chosen.Tasks[choice.task].Protocol = choice.candidates[0].Protocol
		}
		d := &draft{topo: &chosen, graph: network}
		if err := d.routeTasks(ctx); err != nil {
			return nil, err
		}
		err := d.placeCrossLinks(ctx, opts)
		switch {
		case errors.Is(err, placement.ErrNoPlacement) && dropCrossLinkProtocols(choices):
		case err != nil:
			return nil, err
		case !d.switchToBetterProtocol(choices):
			return d, nil
		}
	}
}

// An autoChoice holds the protocols that a task on Auto may still get, the best first.
type autoChoice struct {
	task       int
	candidates []candidate
}

// postpone makes the given protocols the last resort.
func (c *autoChoice) postpone(protocols []topology.Protocol) {
	for i := range c.candidates {
		c.candidates[i].unproved = slices.Contains(protocols, c.candidates[i].Protocol)
	}
	slices.SortStableFunc(c.candidates, compareCandidates)
}

// A candidate is a task's timeline under one protocol.
type candidate struct {
	plan.Task
	cost        timeline.Cost
	feasibility feasibility
	unproved    bool // it was tried, and its timing was not proved
}

// A feasibility ranks candidates: lower is better.
type feasibility int

const (
	meetsDeadline feasibility = iota
	missesDeadline
	infeasible
)

// autoChoices evaluates every candidate protocol for every task on Auto.
func (d *draft) autoChoices(ctx context.Context) (choices []*autoChoice, err error) {
	for i, spec := range d.topo.Tasks {
		if spec.Protocol != topology.Auto {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		choice, f := &autoChoice{task: i}, d.topo.ToleranceOf(&spec).Replicas
		for _, spec.Protocol = range protocols.AutoCandidates[topology.Protocol](f) {
			if len(spec.Replicas)+len(spec.Spares) < spec.Protocol.Replicas(f) {
				continue
			}
			streams, err := d.directStreams(&spec)
			if err != nil {
				return nil, err
			}
			// The rejoin round is dropped later if it does not fit, so it must not rule a protocol out.
			noRejoin := spec
			noRejoin.NoRejoin = true
			choice.candidates = append(choice.candidates,
				d.evaluate(&spec, timeline.Build(d.topo, &noRejoin, latenciesOf(streams))))
		}
		slices.SortStableFunc(choice.candidates, compareCandidates)
		choices = append(choices, choice)
	}
	return choices, nil
}

func (d *draft) evaluate(spec *topology.Task, t plan.Task) candidate {
	c := candidate{Task: t, cost: timeline.CostOf(d.topo, spec, &t)}
	if checkSize(d.topo, spec, &t) != nil || checkPeriod(&t) != nil {
		c.feasibility = infeasible
	} else if t.Bound > t.Deadline {
		c.feasibility = missesDeadline
	}
	return c
}

// compareCandidates orders candidates that meet the deadline by cost, and the others by latency.
func compareCandidates(a, b candidate) int {
	speed := cmp.Compare(a.Bound, b.Bound)
	cost := cmp.Or(cmp.Compare(len(a.Replicas), len(b.Replicas)),
		cmp.Compare(a.cost.Processor, b.cost.Processor), cmp.Compare(a.cost.Bytes, b.cost.Bytes))
	if a.feasibility == meetsDeadline {
		if b.feasibility == meetsDeadline && a.unproved != b.unproved {
			if a.unproved {
				return 1
			}
			return -1
		}
		return cmp.Or(cmp.Compare(a.feasibility, b.feasibility), cost, speed)
	}
	return cmp.Or(cmp.Compare(a.feasibility, b.feasibility), speed, cost)
}

func (c candidate) needsCrossLinks() bool { return protocols.Of(c.Protocol).NeedsCrossLinks }

// dropCrossLinkProtocols removes the candidates that need cross-links, and reports whether
// there were any. SM always remains, because it needs no more replicas than CrossTalk.
func dropCrossLinkProtocols(choices []*autoChoice) (dropped bool) {
	for _, choice := range choices {
		before := len(choice.candidates)
		choice.candidates = slices.DeleteFunc(choice.candidates, candidate.needsCrossLinks)
		dropped = dropped || len(choice.candidates) < before
	}
	return dropped
}

// switchToBetterProtocol looks for a task that uses cross-links but has a better candidate now that they
// are placed. It switches that task, and reports whether it found one. It starts with the
// last task, because placement also favours the first tasks.
func (d *draft) switchToBetterProtocol(choices []*autoChoice) bool {
	for _, choice := range slices.Backward(choices) {
		if !choice.candidates[0].needsCrossLinks() {
			continue
		}
		placed := d.evaluate(&d.topo.Tasks[choice.task], d.timeline(choice.task))
		placed.unproved = choice.candidates[0].unproved
		if len(choice.candidates) > 1 && compareCandidates(choice.candidates[1], placed) < 0 {
			choice.candidates = choice.candidates[1:]
			return true
		}
	}
	return false
}
