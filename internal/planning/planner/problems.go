package planner

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
)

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
	for _, c := range linkload.Cables(p) {
		loads = append(loads, Load{c.From, c.To, c.Rate, 100 * c.Used / float64(c.Rate)})
	}
	return loads
}

// Problems returns one sentence for each missed deadline, each task that does not fit in
// the schedule, each overloaded cable and each window that job traffic could overrun.
func Problems(p *plan.Plan) []string {
	var problems []string
	for _, task := range p.Tasks {
		if missesItsDeadline(task) {
			problems = append(problems, timing.MissedDeadline(&task))
		} else if err := checkPeriod(&task); err != nil {
			problems = append(problems, err.Error())
		}
	}
	if err := checkServices(p.Services); err != nil {
		problems = append(problems, err.Error())
	}
	problems = append(problems, scheduleProblems(p)...)
	for _, l := range Loads(p) {
		if linkload.Overloaded(l.Percent) {
			problems = append(problems, linkload.Overload(l.From, l.To, l.Percent, l.Rate))
		}
	}
	return append(problems, jobProblems(p)...)
}

// ProblemsAndViolations returns [Problems], and then the other known cases in which the timing fails.
func ProblemsAndViolations(p *plan.Plan, report *timing.Report) []string {
	problems := Problems(p)
	for _, problem := range report.Problems {
		if problem.Known && problem.Subject != timing.TaskDeadline && problem.Subject != timing.Cable {
			problems = append(problems, problem.Text)
		}
	}
	return problems
}

// Warnings returns one sentence for each task whose rejoin round was dropped for lack of
// time, one if a lack of ports costs latency, and one if the managers' traffic could overrun a window.
func Warnings(p *plan.Plan) (warnings []string) {
	for i, task := range p.Tasks {
		spec := &p.Topology.Tasks[i]
		wanted := !spec.NoRejoin && spec.StateBytes > 0 && len(task.Replicas) > 1 &&
			protocols.Of(task.Protocol).CanRejoin
		if wanted && !task.Rejoin && !missesItsDeadline(task) {
			warnings = append(warnings,
				fmt.Sprintf("task %q has no time between two cycles to pass on its %d bytes of state, "+
					"so a replica that restarts stays silent; "+
					"lower state_bytes or wcet, raise the rate, or write rejoin: false", task.Name, spec.StateBytes))
		}
	}
	return slices.Concat(warnings, portWarnings(p), managerWarnings(p))
}
