package timing

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/analysis/witness"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// judge compares a plan's bounds with its allowances, and looks for a failing case where one is exceeded.
type judge struct {
	plan     *plan.Plan
	fifo     bool // priorities make no difference
	problems []Problem
	windows  int                      // how many were checked
	searches map[bool]*witness.Search // by whether they ignore priorities
}

func newJudge(p *plan.Plan, opts Options) *judge {
	return &judge{plan: p, fifo: opts.FIFO || !wire.UsesPriorities(p.Topology), searches: map[bool]*witness.Search{}}
}

func (j *judge) add(p Problem) { j.problems = append(j.problems, p) }

func (j *judge) search(fifo bool) *witness.Search {
	if j.searches[fifo] == nil {
		j.searches[fifo] = witness.NewSearch(j.plan, fifo)
	}
	return j.searches[fifo]
}

func (j *judge) checkTaskDeadlines() {
	for i := range j.plan.Tasks {
		if task := &j.plan.Tasks[i]; task.EndToEnd() > task.Deadline {
			j.add(Problem{Subject: TaskDeadline, Name: task.Name, Known: true, Text: MissedDeadline(task)})
		}
	}
}

// MissedDeadline describes a task whose timeline ends after its deadline.
func MissedDeadline(task *plan.Task) string {
	bound, remedy := task.EndToEnd(), "shorten its wcet or its routes"
	if task.After != "" {
		remedy = fmt.Sprintf("shorten its chain, in which it gets its input %s after the first sensors send",
			units.Duration(protospec.Lead(task)))
	}
	return fmt.Sprintf("task %q misses its deadline of %s by %s; allow it %s, or %s",
		task.Name, units.Duration(task.Deadline), units.Duration(bound-task.Deadline), units.Duration(bound), remedy)
}

func (j *judge) checkCables(hops []netcalc.Hop) {
	if cycle := netcalc.Divergence(hops); cycle != "" {
		j.add(Problem{Subject: Analysis, Text: cycle})
	}
	if !slices.ContainsFunc(hops, func(h netcalc.Hop) bool { return linkload.Overloaded(h.Percent) }) {
		return
	}
	// The analysis counts more than correct senders send. Only their own load is a known case.
	for _, c := range linkload.Cables(j.plan) {
		if percent := 100 * c.Used / float64(c.Rate); linkload.Overloaded(percent) {
			j.add(Problem{Subject: Cable, Known: true, Text: linkload.Overload(c.From, c.To, percent, c.Rate)})
		}
	}
}

// overrun is how far a round's bounds exceed what its windows allow.
func overrun(r *netcalc.Round) time.Duration {
	if r.Send == netcalc.Unbounded || r.Transit == netcalc.Unbounded {
		return netcalc.Unbounded
	}
	return max(r.Send-r.SendAllowed, r.Transit-r.TransitAllowed)
}

// crowdedCases is how many rounds are tried among all other traffic. Each is tried alone first.
const crowdedCases = 8

// failingRounds returns the indexes of the rounds that do not hold, the worst first.
func failingRounds(bounds *Result) (failing []int) {
	for i := range bounds.Rounds {
		if !bounds.Rounds[i].Holds() {
			failing = append(failing, i)
		}
	}
	slices.SortStableFunc(failing, func(a, b int) int {
		return cmp.Compare(overrun(&bounds.Rounds[b]), overrun(&bounds.Rounds[a]))
	})
	return failing
}

func taskIndexes(p *plan.Plan) map[string]int {
	byName := map[string]int{}
	for i, task := range p.Tasks {
		byName[task.Name] = i
	}
	return byName
}

// findMisses looks for a failing case of each task's round that does not hold, by its index.
func (j *judge) findMisses(bounds *Result) map[int]*witness.MissedWindow {
	tasks := taskIndexes(j.plan)
	misses := map[int]*witness.MissedWindow{}
	failing := slices.DeleteFunc(failingRounds(bounds), func(i int) bool { return bounds.Rounds[i].Index < 0 })
	for _, i := range failing {
		r := &bounds.Rounds[i]
		misses[i] = j.search(j.fifo).MissedAlone(tasks[r.Task], r.Index)
	}
	failing = slices.DeleteFunc(failing, func(i int) bool { return misses[i] != nil })
	for _, i := range failing[:min(len(failing), crowdedCases)] {
		r := &bounds.Rounds[i]
		// What the sender's queue is proved not to need of its send window is the host's to use.
		lateness := min(max(0, r.SendAllowed-r.Send), j.plan.Topology.Network.SendDelay)
		if net := &j.plan.Topology.Network; net.Timing == topology.Derived {
			lateness = net.SendDelay
		}
		misses[i] = j.search(j.fifo || bounds.onlyUnderFIFO[i]).MissedAmongOthers(tasks[r.Task], r.Index, lateness)
	}
	return misses
}

func (j *judge) checkWindows(bounds *Result) {
	j.windows = len(bounds.Rounds)
	misses := j.findMisses(bounds)
	for _, i := range failingRounds(bounds) {
		r := &bounds.Rounds[i]
		j.add(Problem{
			Subject: Window, Name: r.Task, Known: misses[i] != nil,
			Text: j.windowText(r, misses[i], bounds.onlyUnderFIFO[i]),
		})
	}
}

func (j *judge) checkFlows(rows []netcalc.Flow) {
	// A flow is judged by its worst destination. One without a deadline has nothing to miss.
	worst := map[string]*netcalc.Flow{}
	for i := range rows {
		row := &rows[i]
		if other := worst[row.Name]; row.Deadline > 0 && (other == nil || row.Bound > other.Bound) {
			worst[row.Name] = row
		}
	}
	flows := j.plan.Topology.Flows
	var late []int
	for i, flow := range flows {
		if row := worst[flow.Name]; row != nil && row.Late() {
			late = append(late, i)
		} else if row != nil && row.MayDrop {
			j.add(Problem{Subject: FlowDeadline, Name: flow.Name, Text: droppedFlowText(row)})
		}
	}
	if late == nil {
		return
	}
	share := func(i int) float64 { return float64(worst[flows[i].Name].Bound) / float64(flows[i].Deadline) }
	slices.SortStableFunc(late, func(a, b int) int { return cmp.Compare(share(b), share(a)) })
	cases := j.search(j.fifo).LateFlows(late)
	for _, i := range late {
		found, known := cases[i]
		text := j.lateFlowText(worst[flows[i].Name], found)
		j.add(Problem{Subject: FlowDeadline, Name: flows[i].Name, Known: known, Text: text})
	}
}

func (j *judge) checkBuffers(bounds *Result) {
	hops := slices.DeleteFunc(slices.Clone(bounds.Hops), func(h netcalc.Hop) bool { return !h.MayOverflow() })
	if len(hops) == 0 {
		return
	}
	slices.SortStableFunc(hops, func(a, b netcalc.Hop) int { return cmp.Compare(uint64(b.Backlog), uint64(a.Backlog)) })
	stated := func(h netcalc.Hop) bool { return wire.StatesBuffer(j.plan.Topology, h.From) }
	var overflow *witness.Overflow
	if slices.ContainsFunc(hops, stated) {
		j.search(j.fifo).FillBuffers()
		overflow = j.search(j.fifo).Overflow()
	}
	for i := range hops {
		known := overflow != nil && *overflow == witness.Overflow{From: hops[i].From, To: hops[i].To}
		text := j.bufferText(&hops[i], known)
		if !known && bounds.overflowsUnderFIFO[[2]string{hops[i].From, hops[i].To}] {
			text = "without priorities, " + text + ", or write queueing: priority"
		}
		j.add(Problem{Subject: Buffer, Known: known, Text: text})
	}
}

func (j *judge) report() *Report {
	rank := func(p Problem) int {
		if p.Known {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(j.problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Subject, b.Subject))
	})
	switch {
	case len(j.problems) == 0:
		return &Report{Verdict: Proved, Summary: j.provedText()}
	case j.problems[0].Known:
		return &Report{Verdict: Violated, Summary: j.totalsText(), Problems: j.problems}
	}
	return &Report{Verdict: NotProved, Summary: j.totalsText(), Problems: j.problems}
}
