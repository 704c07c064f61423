package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/placement"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Tradeoff holds the best design for each budget of cross-link positions and, for
// comparison, the designs under two protocols that need no cross-links.
type Tradeoff struct {
	Budgets  []Budget // for consecutive values of Max
	SM, IGOR Design
}

// Design is the whole vehicle under one protocol.
type Design struct {
	Replicas int     // computers in use, including any that would have to be added
	Mass     float64 // mass of the replicas and cross-links, in kg
	Cost     float64 // price of the replicas and cross-links and of their launch, in US dollars
	// Bound is the longest end-to-end bound of a task. It is 0 if there is a Problem.
	Bound   time.Duration
	Late    []string // the tasks that are known to miss their deadlines or windows
	Problem string   // why no timeline can be built, or ""
	// Timing is the verdict on the design's plan, and TimingSummary says why. Both are empty if there is a Problem.
	Timing        timing.Verdict
	TimingSummary string

	lateAsDeclared []string // those of Late that are late by the declared delays, which is all that placement sees
}

// Budget is the best CrossTalk design with at most Max positions.
type Budget struct {
	Design
	Max       int
	Positions []string // the positions that the design uses
	// WorstLatency, LowerBound and Optimal are as in a plan.
	WorstLatency, LowerBound time.Duration
	Optimal                  bool
	// Enough is true if no larger budget lowers the worst latency or meets another deadline.
	Enough bool
}

// Sweep places the cross-links of a checked topology for each budget up to last, with every
// replicated task under CrossTalk. It stops searching at the first budget that is enough, and
// repeats that design for the remaining budgets. If last is 0, it continues until a budget is
// enough and the topology's own budget is reached.
func Sweep(ctx context.Context, topo *topology.Topology, last int, opts Options) (*Tradeoff, error) {
	topo = withNominalDelays(topo)
	network := graph.New(topo)
	d := draftWithProtocol(topo, network, topology.CrossTalk)
	if !slices.ContainsFunc(d.topo.Tasks, func(t topology.Task) bool { return t.Protocol == topology.CrossTalk }) {
		return nil, fmt.Errorf("%s has no replicated task, so it needs no cross-link; add one to sweep", topo.Name)
	}
	if problem := d.tooFewReplicas(); problem != "" {
		return nil, fmt.Errorf("a sweep runs crosstalk, under which %s", problem)
	}
	if err := d.routeTasks(ctx); err != nil {
		return nil, err
	}
	budgets, err := d.sweep(ctx, last, opts)
	if err != nil {
		return nil, err
	}
	repeatUpTo := min(cmp.Or(last, topo.Network.CrossLinks.Max), len(network.Names))
	for final := budgets[len(budgets)-1]; final.Max < repeatUpTo; {
		final.Max++
		budgets = append(budgets, final)
	}
	sm := draftWithProtocol(topo, network, topology.SM).baseline(ctx, opts)
	igor := draftWithProtocol(topo, network, topology.IGOR).baseline(ctx, opts)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return &Tradeoff{budgets, sm, igor}, nil
}

// draftWithProtocol returns a draft in which every replicated task uses the given protocol.
func draftWithProtocol(topo *topology.Topology, network *graph.Network, protocol topology.Protocol) *draft {
	t := *topo
	t.Tasks = slices.Clone(topo.Tasks)
	for i, task := range t.Tasks {
		if protocols.Of(task.Protocol).Replicated() {
			t.Tasks[i].Protocol = protocol
		}
	}
	return &draft{topo: &t, graph: network}
}

func (d *draft) sweep(ctx context.Context, last int, opts Options) (budgets []Budget, err error) {
	limits := &d.topo.Network.CrossLinks
	first := len(limits.At)
	if g := d.topo.Tolerate.Switches; g > 0 {
		first = max(first, g+1)
	}
	if last != 0 && last < first {
		return nil, fmt.Errorf("the least budget of %s is %d positions, so a sweep cannot end at %d",
			d.topo.Name, first, last)
	}
	limits.Max = len(d.graph.Names)
	ideal, err := d.unlimitedBudget()
	if err != nil {
		return nil, err
	}
	for limits.Max = first; limits.Max <= min(cmp.Or(last, len(d.graph.Names)), len(d.graph.Names)); limits.Max++ {
		if err = d.placeCrossLinks(ctx, opts); errors.Is(err, placement.ErrNoPlacement) {
			continue // each component of a disconnected network needs positions of its own
		} else if err != nil {
			return nil, err
		}
		b := d.budget()
		if d.judge(ctx, &b.Design, opts); ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if len(budgets) > 0 {
			b = b.atLeastAsGoodAs(budgets[len(budgets)-1])
		}
		b.Enough = b.WorstLatency == ideal.WorstLatency && len(b.lateAsDeclared) == len(ideal.lateAsDeclared)
		if budgets = append(budgets, b); b.Enough {
			break
		}
	}
	return budgets, err
}

// unlimitedBudget returns the latencies that cross-links at every usable position would give.
func (d *draft) unlimitedBudget() (Budget, error) {
	if d.topo.Tolerate.Switches == 0 {
		return d.budget(), nil
	}
	problem := d.placementProblem(Options{})
	minWalks, ok := placement.MinWalks(problem.Problem)
	if !ok {
		return Budget{}, d.explainNoPlacement(problem.Problem)
	}
	for t, channels := range problem.channels {
		for i, c := range channels {
			d.setChannel(c.stream, c.plane, channel{latency: minWalks[t][i] + problem.fixedDelay})
		}
	}
	return d.budget(), nil
}

func (d *draft) budget() Budget {
	b := Budget{
		Design:     d.design(),
		Max:        d.topo.Network.CrossLinks.Max,
		Positions:  d.positionNames(d.crossLinks),
		LowerBound: d.lowerBound,
	}
	for i := range d.tasks {
		b.WorstLatency = max(b.WorstLatency, d.latencies(i)[plan.Agreement])
	}
	if d.topo.Tolerate.Switches == 0 {
		b.LowerBound = b.WorstLatency
	}
	b.Optimal = b.WorstLatency == b.LowerBound
	return b
}

// atLeastAsGoodAs returns b, or the design of the smaller budget if that is better. A search
// that was cut short may fail to find that design again.
func (b Budget) atLeastAsGoodAs(smaller Budget) Budget {
	if b.WorstLatency <= smaller.WorstLatency || !slices.Equal(b.lateAsDeclared, smaller.lateAsDeclared) {
		return b
	}
	smaller.Max = b.Max
	smaller.LowerBound = b.LowerBound
	smaller.Optimal = b.LowerBound == smaller.WorstLatency
	return smaller
}

// Designs returns the design of every budget, and then those under SM and IGOR.
func (t *Tradeoff) Designs() (all []Design) {
	for _, b := range t.Budgets {
		all = append(all, b.Design)
	}
	return append(all, t.SM, t.IGOR)
}

// TimingProblems gives the totals of each design whose timing is not proved. It leaves out
// the budgets that repeat the first one that is enough.
func (t *Tradeoff) TimingProblems() (problems []string) {
	add := func(name string, d Design) {
		if d.Timing != "" && d.Timing != timing.Proved {
			problems = append(problems, fmt.Sprintf("%s: timing %s: %s", name, d.Timing, d.TimingSummary))
		}
	}
	for _, b := range t.Budgets {
		if add(fmt.Sprint("budget ", b.Max), b.Design); b.Enough {
			break
		}
	}
	add(string(topology.SM), t.SM)
	add(string(topology.IGOR), t.IGOR)
	return problems
}
