// Package planner turns a topology into a plan, as xtplan route does: where to
// join the planes, the table of every switch, and the timeline of every task.
//
// Package topology reads its input, package plan describes and stores its result,
// and package verify proves that result.
package planner

import (
	"context"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Options tunes [Route]. The zero value suits most uses.
type Options struct {
	// StepLimit bounds the search for cross-link positions. A step takes a few
	// nanoseconds; 0 means a thousand million.
	StepLimit int64
	// Unchecked skips the check of the topology, for an experiment that breaks a rule
	// on purpose, such as having too few sensors. The plan then has no guarantees.
	Unchecked bool
}

// Route plans a topology, if it passes [topology.Topology.Check].
//
// The same topology and options always give the same plan. A plan may miss
// deadlines or overload cables: see [Problems].
func Route(ctx context.Context, topo *topology.Topology, opts Options) (*plan.Plan, error) {
	if !opts.Unchecked {
		if err := topo.Check(); err != nil {
			return nil, err
		}
	}
	return planner.Route(ctx, topo, planner.Options{StepLimit: opts.StepLimit})
}

// Problems returns one sentence for each thing that gives xtplan route the status 1: a missed
// deadline, a task without cores, an overloaded cable, a window that job traffic could overrun,
// or another known case in which the timing fails. Timing that is merely not proved is no
// problem here; package verify gives that verdict.
func Problems(p *plan.Plan) []string {
	return planner.ProblemsAndViolations(p, timing.Judge(p, timing.Options{}))
}

// Load is the average traffic on one direction of a cable: every copy of every
// task's frames, and every flow at its full rate.
type Load struct {
	From, To string // a switch or a node
	Rate     int64  // the cable's rate, in bit/s
	Percent  float64
}

// Loads lists the cables that carry anything, the most loaded first.
func Loads(p *plan.Plan) []Load {
	var loads []Load
	for _, l := range planner.Loads(p) {
		loads = append(loads, Load(l))
	}
	return loads
}

// ScheduleOptions tunes [Schedule]. The zero value is what Route uses.
type ScheduleOptions struct {
	// HeuristicOnly stops after the papers' shortest-period-first heuristic.
	HeuristicOnly bool
	// StepLimit bounds the search that follows the heuristic. A step takes some
	// tens of nanoseconds; 0 means 20 million.
	StepLimit int64
}

// Schedule sets the Offset and Cores of tasks that [Route] has planned, perhaps in different
// plans, so that no two executions overlap on a core of a replica. It reports whether all
// tasks fit; those that do not get no cores. Deadlines do not matter here, because they are
// measured from the offset. The same input always gives the same schedule.
func Schedule(tasks []plan.Task, on topology.Schedule, opts ScheduleOptions) bool {
	return planner.Schedule(tasks, on, planner.ScheduleOptions(opts))
}
