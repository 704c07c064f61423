package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/placement"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Tradeoff is what each budget of cross-link positions buys, beside two
// protocols that need no cross-link.
type Tradeoff struct {
	Budgets  []Budget // rising by one
	SM, IGOR Design
}

// Design is the whole vehicle under one protocol.
type Design struct {
	Replicas int     // computers in use, with those that would have to be added
	Mass     float64 // kg, of the replicas and the cross-links
	Cost     float64 // US dollars, of the same and their launch
	// Bound is the longest end-to-end bound of a task. It is 0 if there is a Problem.
	Bound   time.Duration
	Late    []string // the tasks that miss their deadlines
	Problem string   // why no timeline can be laid out, or ""
}

// Budget is the best CrossTalk design with at most Max positions.
type Budget struct {
	Design
	Max       int
	Positions []string // in use
	// WorstLatency, LowerBound and Optimal are as in a plan.
	WorstLatency, LowerBound time.Duration
	Optimal                  bool
	// Enough says that no larger budget lowers the worst latency or saves a deadline.
	Enough bool
}

// Sweep places the cross-links of a checked topology for one budget after
// another, with every replicated task under CrossTalk. It stops searching at the
// first budget that is enough, and repeats that design up to last. If last is 0
// it goes on until a budget is enough and the topology's own is reached.
func Sweep(ctx context.Context, topo *topology.Topology, last int, opts Options) (*Tradeoff, error) {
	network := graph.New(topo)
	d := under(topo, network, topology.CrossTalk)
	if !slices.ContainsFunc(d.topo.Tasks, func(t topology.Task) bool { return t.Protocol == topology.CrossTalk }) {
		return nil, fmt.Errorf("%s has no replicated task, so it needs no cross-link; add one to sweep", topo.Name)
	}
	if problem := d.tooFewReplicas(); problem != "" {
		return nil, fmt.Errorf("a sweep runs crosstalk, under which %s", problem)
	}
	if err := d.listChannels(ctx); err != nil {
		return nil, err
	}
	budgets, err := d.sweep(ctx, last, opts)
	if err != nil {
		return nil, err
	}
	for final := budgets[len(budgets)-1]; final.Max < min(cmp.Or(last, topo.Network.CrossLinks.Max),
		len(network.Names)); {
		final.Max++
		budgets = append(budgets, final)
	}
	sm := under(topo, network, topology.SM).baseline(ctx)
	igor := under(topo, network, topology.IGOR).baseline(ctx)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return &Tradeoff{budgets, sm, igor}, nil
}

// under drafts the topology with its replicated tasks under a protocol. It has
// no flows, which play no part in placement.
func under(topo *topology.Topology, network *graph.Graph, protocol topology.Protocol) *draft {
	t := *topo
	t.Tasks, t.Flows = slices.Clone(topo.Tasks), nil
	for i, task := range t.Tasks {
		if task.Protocol != topology.NoRep {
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
	ideal, err := d.ideal()
	if err != nil {
		return nil, err
	}
	for limits.Max = first; limits.Max <= min(cmp.Or(last, len(d.graph.Names)), len(d.graph.Names)); limits.Max++ {
		if err = d.placeCrossLinks(ctx, opts); errors.Is(err, placement.ErrNoPlacement) {
			continue // each part of a network that is in pieces needs positions of its own
		} else if err != nil {
			return nil, err
		}
		b := d.budget()
		if len(budgets) > 0 {
			b = b.atLeastAsGoodAs(budgets[len(budgets)-1])
		}
		b.Enough = b.WorstLatency == ideal.WorstLatency && len(b.Late) == len(ideal.Late)
		if budgets = append(budgets, b); b.Enough {
			break
		}
	}
	return budgets, err
}

// ideal has the latencies of cross-links at every usable position.
func (d *draft) ideal() (Budget, error) {
	if d.topo.Tolerate.Switches == 0 {
		return d.budget(), nil
	}
	problem, streams := d.placementProblem(Options{})
	floors, ok := placement.Floors(problem)
	if !ok {
		return Budget{}, d.explainNoPlacement(problem)
	}
	for t := range streams {
		for i, s := range streams[t] {
			s.latency = floors[t][i] + d.overhead()
		}
	}
	return d.budget(), nil
}

func (d *draft) budget() Budget {
	b := Budget{
		Design:     d.design(),
		Max:        d.topo.Network.CrossLinks.Max,
		Positions:  d.names(d.crossLinks),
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

// atLeastAsGoodAs falls back on a smaller budget's design, which a search that
// was cut short may fail to match.
func (b Budget) atLeastAsGoodAs(smaller Budget) Budget {
	if b.WorstLatency <= smaller.WorstLatency || !slices.Equal(b.Late, smaller.Late) {
		return b
	}
	smaller.Max = b.Max
	smaller.LowerBound = b.LowerBound
	smaller.Optimal = b.LowerBound == smaller.WorstLatency
	return smaller
}
