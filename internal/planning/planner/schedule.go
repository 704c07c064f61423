package planner

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/schedule"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// scheduleSteps lets the search for a schedule run for some tenths of a second.
const scheduleSteps = 20_000_000

// ScheduleOptions tunes Schedule. The zero value is what Route uses.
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
func Schedule(tasks []plan.Task, config topology.Schedule, opts ScheduleOptions) bool {
	steps := opts.StepLimit
	if opts.HeuristicOnly {
		steps = 0
	} else if steps <= 0 {
		steps = scheduleSteps
	}
	return schedule.Assign(context.Background(), tasks, config, steps)
}

func scheduleProblems(p *plan.Plan) (problems []string) {
	config := p.Topology.Schedule
	for _, o := range schedule.Explain(p.Tasks, config, scheduleSteps) {
		if o.Cause == schedule.Unexamined {
			problems = append(problems,
				fmt.Sprintf("task %q has no room either; make room for those before it first", o.Task.Name))
			continue
		}
		problems = append(problems, fmt.Sprintf("task %q has no room on %s, which has %s: %s",
			o.Task.Name, o.Replica, coreCount(config.Cores), causeAndRemedy(o, config)))
	}
	return problems
}

func causeAndRemedy(o schedule.Obstacle, config topology.Schedule) string {
	const remedy = "raise schedule.cores, shorten a wcet, or move a task to other replicas"
	t, others := o.Task, taskNames(o.Others)
	load := fmt.Sprintf("%.1f%%", math.Ceil(1000*o.Load/float64(config.Cores)-1e-6)/10)
	switch o.Cause {
	case schedule.TooLong:
		return fmt.Sprintf("it executes for %s in every %s, so no schedule exists; "+
			"lengthen its period, or shorten its wcet",
			units.Duration(t.Execute.To-t.Execute.From), units.Duration(t.Period))
	case schedule.TooWide:
		return fmt.Sprintf("it takes %s at once, so no schedule exists; route the topology again",
			coreCount(t.Parallel))
	case schedule.Overloaded:
		return fmt.Sprintf("with %s the load is %s, so no schedule exists; %s", others, load, remedy)
	case schedule.Conflict:
		return describeConflict(o) + ", so no schedule exists; give the periods a larger common divisor, " + remedy
	case schedule.Exhausted:
		return fmt.Sprintf("with %s the load is %s, but a full search proved that no schedule exists; %s",
			others, load, remedy)
	case schedule.GaveUp:
		return fmt.Sprintf("with %s the load is %s, and the search gave up, though a schedule may exist; %s",
			others, load, remedy)
	case schedule.Chained:
		return "its chain is scheduled as a whole, and the search found no place for all of it; " + remedy
	case schedule.HasRoom, schedule.Unexamined:
	}
	return "the plan gives it no core, though a schedule exists; route the topology again"
}

func describeConflict(o schedule.Obstacle) string {
	t, first, cores := o.Task, o.Others[0], o.Task.Parallel
	for _, other := range o.Others {
		cores += other.Parallel
	}
	pair := fmt.Sprintf("its %s and the %s of %q do not fit in %s, the greatest common divisor of their periods",
		units.Duration(t.Execute.To-t.Execute.From), units.Duration(first.Execute.To-first.Execute.From),
		first.Name, units.Duration(schedule.CommonPeriod(t, first)))
	return fmt.Sprintf("with %s it takes %s, as no two of them can share one (%s)",
		taskNames(o.Others), coreCount(cores), pair)
}

func coreCount(n int) string {
	if n == 1 {
		return "1 core"
	}
	return fmt.Sprint(n, " cores")
}

func taskNames(tasks []*plan.Task) string {
	const maxNames = 5
	var names []string
	for _, t := range tasks {
		if len(names) == maxNames-1 && len(tasks) > maxNames {
			names = append(names, fmt.Sprint(len(tasks)-len(names), " more tasks"))
			break
		}
		names = append(names, strconv.Quote(t.Name))
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}
