// Package planner turns a topology into a plan: where to join the planes, the
// table of every switch, and the timeline of every task.
package planner

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/format"
	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/schedule"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// DefaultStepLimit lets the search for cross-link positions run for some seconds.
const DefaultStepLimit = 1_000_000_000

// Options tunes Route. The zero value suits most uses.
type Options struct {
	// StepLimit bounds the search for cross-link positions, whatever the number of
	// processors. A step takes a few nanoseconds; 0 means DefaultStepLimit.
	StepLimit int64
	// Progress, if set, is called from Route's goroutine during that search.
	Progress func(Progress)
	// DeclaredWindows keeps every window at the topology's delays, even if a faulty sender could overrun it.
	DeclaredWindows bool
	// Unfit, if set, tells Compare why a task cannot run under its protocol on that many replicas, or returns "".
	Unfit func(task *topology.Task, replicas int) string
}

// Progress is the state of the search for cross-link positions.
type Progress struct {
	Aim              string // the current objective, such as "the least worst latency"
	Budget           int    // maximum number of positions
	Steps, StepLimit int64
	WorstLatency     time.Duration // under the best placement so far
	LowerBound       time.Duration
	GaveUp           bool // the steps ran out before Aim was proved
}

// Route plans a checked topology. The same topology and step limit always give
// the same plan. A plan may miss deadlines or overload cables: see [Problems].
func Route(ctx context.Context, topo *topology.Topology, opts Options) (*plan.Plan, error) {
	if err := topo.Plannable(); err != nil {
		return nil, err
	}
	return routeWithBestTiming(ctx, withNominalDelays(topo), opts)
}

// route plans a topology without giving a task on Auto any of the protocols that are ruled out for it.
func route(ctx context.Context, topo *topology.Topology, opts Options, ruledOut ruledOut) (*plan.Plan, error) {
	planned := *topo
	planned.Tasks = slices.Clone(topo.Tasks)
	for {
		d, err := chooseProtocolsAndPlace(ctx, &planned, opts, ruledOut)
		if err != nil {
			return nil, err
		}
		p, err := d.finish(ctx, topo, opts)
		if err != nil || topo.Network.Timing != topology.Derived {
			return p, err
		}
		if dropLateRejoins(p, planned.Tasks) {
			continue
		}
		if err := errors.Join(checkPeriods(p.Tasks), checkServices(p.Services)); err != nil {
			return nil, err
		}
		return p, nil
	}
}

// finish makes the plan of topo from a draft whose tasks are routed and whose cross-links are placed.
func (d *draft) finish(ctx context.Context, topo *topology.Topology, opts Options) (*plan.Plan, error) {
	if err := d.routeServices(ctx, opts); err != nil {
		return nil, err
	}
	p := &plan.Plan{
		Format:     format.Needed(topo),
		Topology:   topo,
		Positions:  d.positionNames(d.crossLinks),
		LowerBound: d.lowerBound,
	}
	p.Tasks = make([]plan.Task, 0, len(topo.Tasks))
	for i := range topo.Tasks {
		p.Tasks = append(p.Tasks, d.timeline(i))
	}
	if err := checkPeriods(p.Tasks); err != nil {
		return nil, err
	}
	if err := d.writeTables(ctx, p); err != nil {
		return nil, err
	}
	p.Services = serviceTimelines(p)
	if err := checkServices(p.Services); err != nil {
		return nil, err
	}
	scheduled := schedule.Assign(ctx, p.Tasks, topo.Schedule, scheduleSteps)
	setGates(p)
	if topo.Network.Timing == topology.Derived {
		deriveWindows(ctx, p)
	} else if scheduled && !opts.DeclaredWindows {
		widenForFaults(ctx, p)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	for _, c := range p.Channels {
		if c.Kind == plan.Agreement {
			p.WorstLatency = max(p.WorstLatency, c.Latency)
		}
	}
	if topo.Tolerate.Switches == 0 {
		p.LowerBound = p.WorstLatency // shortest paths, with nothing to place
	}
	p.Optimal = p.WorstLatency == p.LowerBound
	return p, nil
}

// A draft holds the intermediate results of planning.
type draft struct {
	topo  *topology.Topology
	graph *graph.Network

	tasks    [][]*stream  // by task
	noRejoin map[int]bool // by task
	flows    []*stream    // by flow
	pipes    []pipeStream

	crossLinks []int // the chosen positions, sorted
	lowerBound time.Duration
}

// positionNames returns the names of the positions. It never returns nil, which JSON would show as null.
func (d *draft) positionNames(positions []int) []string {
	names := make([]string, len(positions))
	for i, p := range positions {
		names[i] = d.graph.Names[p]
	}
	return names
}
