package planner

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/placement"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// settle gives a draft with its routes and cross-links, in whose topology no
// task is left on Auto.
//
// Only CrossTalk's bound depends on the placement, and so on the other tasks. It
// is first judged by shortest paths, which no placement beats. Each further pass
// takes it from a task for good, so the passes end.
func settle(ctx context.Context, topo *topology.Topology, opts Options) (*draft, error) {
	chosen := *topo
	chosen.Tasks = slices.Clone(topo.Tasks)
	if err := checkCounts(topo); err != nil {
		return nil, err
	}
	network := graph.New(topo)
	menus, err := (&draft{topo: topo, graph: network}).menus(ctx)
	if err != nil {
		return nil, err
	}
	for {
		for _, m := range menus {
			chosen.Tasks[m.task].Protocol = m.options[0].Protocol
		}
		d := &draft{topo: &chosen, graph: network}
		if err := d.listChannels(ctx); err != nil {
			return nil, err
		}
		err := d.placeCrossLinks(ctx, opts)
		switch {
		case errors.Is(err, placement.ErrNoPlacement) && dropCrossTalk(menus):
		case err != nil:
			return nil, err
		case !d.reconsider(menus):
			return d, nil
		}
	}
}

// A menu holds the protocols that are open to a task on Auto, the best first.
type menu struct {
	task    int
	options []option
}

type option struct {
	plan.Task
	cost timeline.Cost
	fit  fit
}

type fit int

const (
	punctual fit = iota
	late
	impossible
)

func (d *draft) menus(ctx context.Context) (menus []*menu, err error) {
	f := d.topo.Tolerate.Nodes
	// In this order among equals.
	protocols := []topology.Protocol{
		topology.NoRep, topology.CrossTalk, topology.OM, topology.TC, topology.SM, topology.IGOR,
	}
	if f > 0 {
		protocols = protocols[1:]
	}
	for i, spec := range d.topo.Tasks {
		if spec.Protocol != topology.Auto {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		m := &menu{task: i}
		for _, spec.Protocol = range protocols {
			if len(spec.Replicas)+len(spec.Spares) < spec.Protocol.Replicas(f) {
				continue
			}
			streams, err := d.directStreams(&spec)
			if err != nil {
				return nil, err
			}
			latencies := timeline.Latencies{}
			for _, s := range streams {
				latencies[s.kind] = max(latencies[s.kind], s.latency)
			}
			plain := spec
			plain.NoRejoin = true // that goes where it does not fit, and rules no protocol out
			m.options = append(m.options, d.judge(&spec, timeline.Lay(d.topo, &plain, latencies)))
		}
		slices.SortStableFunc(m.options, compareOptions)
		menus = append(menus, m)
	}
	return menus, nil
}

func (d *draft) judge(spec *topology.Task, t plan.Task) option {
	o := option{Task: t, cost: timeline.CostOf(d.topo, spec, &t)}
	if checkSize(d.topo, spec, &t) != nil || checkPeriod(&t) != nil {
		o.fit = impossible
	} else if t.Bound > t.Deadline {
		o.fit = late
	}
	return o
}

// compareOptions puts the cheapest first among the punctual, and the quickest among the rest.
func compareOptions(a, b option) int {
	speed := cmp.Compare(a.Bound, b.Bound)
	cost := cmp.Or(cmp.Compare(len(a.Replicas), len(b.Replicas)),
		cmp.Compare(a.cost.Processor, b.cost.Processor), cmp.Compare(a.cost.Bytes, b.cost.Bytes))
	if a.fit == punctual {
		return cmp.Or(cmp.Compare(a.fit, b.fit), cost, speed)
	}
	return cmp.Or(cmp.Compare(a.fit, b.fit), speed, cost)
}

// dropCrossTalk reports whether any task still had it. SM always remains, as it
// needs no more replicas.
func dropCrossTalk(menus []*menu) (dropped bool) {
	for _, m := range menus {
		before := len(m.options)
		m.options = slices.DeleteFunc(m.options, func(o option) bool { return o.Protocol == topology.CrossTalk })
		dropped = dropped || len(m.options) < before
	}
	return dropped
}

// reconsider takes CrossTalk from one task that has a better option now that the
// cross-links are placed, and reports whether there was one. It starts from the
// end, since placement too favours the first tasks.
func (d *draft) reconsider(menus []*menu) bool {
	for _, m := range slices.Backward(menus) {
		if m.options[0].Protocol != topology.CrossTalk {
			continue
		}
		if placed := d.judge(&d.topo.Tasks[m.task], d.timeline(m.task)); compareOptions(m.options[1], placed) < 0 {
			m.options = m.options[1:]
			return true
		}
	}
	return false
}
