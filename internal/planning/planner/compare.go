package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Comparison is the cost of running one task under one protocol.
type Comparison struct {
	Task     string
	Protocol topology.Protocol
	Replicas int // how many the protocol uses, or would need
	// Timeline is nil if no timeline could be built. Processor and Bytes are then 0.
	Timeline *plan.Task
	// Processor is the longest time that a replica spends in a cycle on executions and
	// signatures, summed over its cores.
	Processor time.Duration
	// Bytes is the most that a replica receives on the wire in a cycle, counting every
	// copy on every plane.
	Bytes int64
	// Problem says why the protocol does not fit, and is empty if it does.
	Problem string
	// Plan contains all the tasks that the protocol fits. It is nil if this task is not one of them.
	Plan *plan.Plan
	// Timing is the verdict on this task. It is empty if the task was left out before it could be judged.
	Timing timing.Verdict
	// Report is the verdict on the whole of Plan, with its flows and services. It is nil if Plan is.
	Report *timing.Report
}

// Compare plans a checked topology with all its tasks under each protocol in
// turn. A task that a protocol does not fit is left out of that protocol's plan.
// The result is ordered by task, and then in the order of [topology.Protocols].
func Compare(ctx context.Context, topo *topology.Topology, opts Options) ([]Comparison, error) {
	protocols := topology.Protocols()
	all := make([]Comparison, len(topo.Tasks)*len(protocols))
	for j, protocol := range protocols {
		t := protocolTrial{topo: *topo, rows: map[string]*Comparison{}}
		t.topo.Tasks = slices.Clone(topo.Tasks)
		for i := range t.topo.Tasks {
			spec, row := &t.topo.Tasks[i], &all[i*len(protocols)+j]
			spec.Protocol = protocol
			t.rows[spec.Name] = row
			*row = Comparison{Task: spec.Name, Protocol: protocol}
			t.countReplicas(spec)
			if opts.Unfit != nil {
				row.Problem = cmp.Or(opts.Unfit(spec, row.Replicas), row.Problem)
			}
		}
		for fits := false; !fits && t.removeFailedTasks(); {
			fits = t.attempt(ctx, opts)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// ProblemsBesideTasks describes the plans of a comparison whose verdict is worse than those on
// their tasks, because of a flow or a service. Protocols with the same totals share a sentence.
func ProblemsBesideTasks(all []Comparison) (problems []string) {
	explained := map[*timing.Report]bool{}
	for _, c := range all {
		explained[c.Report] = explained[c.Report] || c.Report == nil || c.Timing == c.Report.Verdict
	}
	var verdicts []string
	protocolsByVerdict := map[string][]string{}
	for _, c := range all {
		if explained[c.Report] {
			continue
		}
		explained[c.Report] = true
		verdict := c.Report.String()
		if protocolsByVerdict[verdict] == nil {
			verdicts = append(verdicts, verdict)
		}
		protocolsByVerdict[verdict] = append(protocolsByVerdict[verdict], string(c.Protocol))
	}
	for _, verdict := range verdicts {
		problems = append(problems, fmt.Sprintf("with the flows and services, under %s: timing %s",
			strings.Join(protocolsByVerdict[verdict], ", "), verdict))
	}
	return problems
}

// A protocolTrial plans the tasks under one protocol, and removes those that do not fit.
type protocolTrial struct {
	topo topology.Topology
	rows map[string]*Comparison
}

func (t *protocolTrial) countReplicas(spec *topology.Task) {
	row := t.rows[spec.Name]
	have := len(spec.Replicas) + len(spec.Spares)
	row.Replicas = len(timeline.Build(&t.topo, spec, nil).Replicas)
	if need := spec.Protocol.Replicas(t.topo.ToleranceOf(spec).Replicas); have < need {
		row.Replicas = need
		row.Problem = fmt.Sprintf("it takes %d replicas, and the task has %d; add spares", need, have)
	}
}

// removeFailedTasks removes the tasks that have a problem, and reports whether any task is left.
func (t *protocolTrial) removeFailedTasks() bool {
	t.failChains()
	t.topo.Tasks = slices.DeleteFunc(t.topo.Tasks, func(spec topology.Task) bool {
		return t.rows[spec.Name].Problem != ""
	})
	return len(t.topo.Tasks) > 0
}

// attempt either finds a plan that fits all tasks, or records a problem for at least one task.
func (t *protocolTrial) attempt(ctx context.Context, opts Options) (fits bool) {
	p, err := Route(ctx, &t.topo, opts)
	if err != nil {
		t.recordError(err)
		return false
	}
	for i := range p.Tasks {
		task, row := new(p.Tasks[i]), t.rows[p.Tasks[i].Name]
		cost := timeline.CostOf(&t.topo, &t.topo.Tasks[i], task)
		row.Timeline = task
		row.Processor = cost.Processor
		row.Bytes = cost.Bytes
	}
	// The order matters, because each kind of problem may cause the next.
	if t.recordMissedDeadlines(p) || t.recordOverload(p) || t.recordUnscheduled(p) {
		return false
	}
	report := timing.Judge(p, timing.Options{})
	if t.recordViolations(p, report) {
		return false
	}
	for _, task := range p.Tasks {
		row := t.rows[task.Name]
		row.Plan = p
		row.Report = report
		row.Timing = report.Of(task.Name)
	}
	return true
}

// recordViolations records a problem for the heavier half of the tasks whose timing is
// violated. The others may suffer only from those, so they get another attempt.
func (t *protocolTrial) recordViolations(p *plan.Plan, report *timing.Report) (found bool) {
	var violated []*Comparison
	for _, task := range p.Tasks {
		if report.Of(task.Name) == timing.Violated {
			violated = append(violated, t.rows[task.Name])
		}
	}
	traffic := func(c *Comparison) float64 { return float64(c.Bytes) / float64(c.Timeline.Period) }
	slices.SortStableFunc(violated, func(a, b *Comparison) int { return cmp.Compare(traffic(b), traffic(a)) })
	for _, row := range violated[:(len(violated)+1)/2] {
		row.Timing = timing.Violated
		row.Problem = WorstProblemOf(report, row.Task)
	}
	return len(violated) > 0
}

// WorstProblemOf describes the first of the problems that count in the verdict on a task,
// without the task's name. It returns "" if the task's timing is proved.
func WorstProblemOf(report *timing.Report, task string) string {
	for i, problem := range report.Problems {
		if alone := (timing.Report{Problems: report.Problems[i : i+1]}); alone.Of(task) != timing.Proved {
			return strings.TrimPrefix(problem.Text, fmt.Sprintf("task %q, ", task))
		}
	}
	return ""
}

// recordError records Route's error as the problem of the tasks that it names, or else of all tasks.
func (t *protocolTrial) recordError(err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			t.recordError(err)
		}
		return
	}
	if e, ok := errors.AsType[taskError](err); ok {
		t.rows[e.task].Problem = strings.TrimPrefix(e.Error(), fmt.Sprintf("task %q: ", e.task))
		return
	}
	for _, spec := range t.topo.Tasks {
		t.rows[spec.Name].Problem = err.Error()
	}
}

func (t *protocolTrial) recordMissedDeadlines(p *plan.Plan) (found bool) {
	for _, task := range p.Tasks {
		if missesItsDeadline(task) {
			found = true
			t.rows[task.Name].Timing = timing.Violated
			t.rows[task.Name].Problem = fmt.Sprintf("it misses the deadline of %s by %s",
				units.Duration(task.Deadline), units.Duration(task.EndToEnd()-task.Deadline))
		}
	}
	return found
}

func (t *protocolTrial) recordUnscheduled(p *plan.Plan) (found bool) {
	for _, task := range p.Tasks {
		if len(task.Cores) == 0 {
			found = true
			t.rows[task.Name].Problem = "the schedule has no room for it beside the other tasks; " +
				"raise schedule.cores, or move it to other replicas"
		}
	}
	return found
}

// recordOverload attributes an overloaded cable to the task that sends the most over it, or
// to all tasks if the flows alone overload it. It reports whether any cable is overloaded.
func (t *protocolTrial) recordOverload(p *plan.Plan) (found bool) {
	loads := Loads(p)
	if len(loads) == 0 || loads[0].Percent <= 100+1e-9 { // exactly full is not overloaded
		return false
	}
	worst := loads[0]
	share := func(task string) float64 {
		alone := *p
		alone.Channels = slices.DeleteFunc(slices.Clone(p.Channels), func(c plan.Channel) bool {
			return c.Task != task
		})
		for _, c := range linkload.Cables(&alone) {
			if c.From == worst.From && c.To == worst.To {
				return c.Used / float64(c.Rate)
			}
		}
		return 0
	}
	var heaviest string
	var largestShare float64
	for _, task := range p.Tasks {
		if s := share(task.Name); s > 0 && s >= largestShare {
			heaviest, largestShare = task.Name, s
		}
	}
	cable := fmt.Sprintf("the cable from %s to %s", worst.From, worst.To)
	if flows := share(""); flows > 1 || heaviest == "" {
		t.recordError(fmt.Errorf("the flows alone overload %s: %.1f%% of %s", cable, 100*flows, units.Rate(worst.Rate)))
		for _, task := range p.Tasks {
			t.rows[task.Name].Timing = timing.Violated
		}
	} else {
		t.rows[heaviest].Timing = timing.Violated
		t.rows[heaviest].Problem = fmt.Sprintf("it overloads %s: %.1f%% of %s",
			cable, worst.Percent, units.Rate(worst.Rate))
	}
	return true
}
