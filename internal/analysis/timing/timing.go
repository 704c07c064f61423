// Package timing gives the one verdict on a plan's timing that every command uses. The delay
// analysis can prove the timing, and a witness can show it violated. Between the two it is not proved.
package timing

import (
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/planner/plan"
)

// Verdict says whether a plan keeps its windows, deadlines and buffers.
type Verdict string

// The verdicts.
const (
	// Proved means that all of them hold, whatever the tolerated faulty senders send.
	Proved Verdict = "proved"
	// NotProved means that a bound exceeds its allowance, and that no failing case is known.
	NotProved Verdict = "not proved"
	// Violated means that a case is known in which one of them fails.
	Violated Verdict = "violated"
)

// Severity orders the verdicts: 0 for Proved, 1 for NotProved and 2 for Violated.
func (v Verdict) Severity() int { return slices.Index([]Verdict{Proved, NotProved, Violated}, v) }

// Subject says what a problem is about.
type Subject int

// The subjects, with causes before their effects.
const (
	Analysis Subject = iota // it could not be made, or found no bound
	Cable                   // an overloaded one
	TaskDeadline
	Window
	FlowDeadline
	Buffer
)

// Problem is one thing that is not proved.
type Problem struct {
	Subject Subject
	// Name is that of the task, service or flow, if the problem has one.
	Name string
	// Known means that a failing case is known.
	Known bool
	// Text gives the figures, the hop, its largest contributors and a remedy.
	Text string
}

// Report is the verdict on a plan, with its reasons.
type Report struct {
	Verdict Verdict
	// Summary says in one line what was proved, or gives the totals of the problems.
	Summary string
	// Problems lists those with a known case first, and within a subject the worst first.
	Problems []Problem
}

// Options tunes Judge. The zero value gives the plan's own verdict.
type Options struct {
	// FIFO judges the plan on ports that have one queue, whatever the topology says.
	FIFO bool
	// Tight makes Bounds give the rounds their tightest bounds even if looser ones hold.
	Tight bool
	// AssumeWindows is netcalc's option of that name, for Bounds. Judge ignores it.
	AssumeWindows bool
}

// Judge gives the verdict on a well-formed plan. It takes the same time and gives the
// same answer on every run.
func Judge(p *plan.Plan, opts Options) *Report {
	j := newJudge(p, opts)
	j.checkTaskDeadlines()
	bounds, err := Bounds(p, netcalc.ToleratedFaults, Options{FIFO: opts.FIFO})
	if err != nil {
		j.add(Problem{Subject: Analysis, Text: "the delays cannot be analysed: " + err.Error()})
		return j.report()
	}
	j.checkCables(bounds.Hops)
	j.checkWindows(bounds)
	j.checkFlows(bounds.Flows)
	j.checkBuffers(bounds)
	return j.report()
}

// Result is the delay analysis on which a verdict rests.
type Result struct {
	*netcalc.Result
	// onlyUnderFIFO marks, by index into Rounds, those that hold with priorities and not without.
	onlyUnderFIFO map[int]bool
	// overflowsUnderFIFO marks, by their ends, the hops whose buffers hold only with priorities.
	overflowsUnderFIFO map[[2]string]bool
}

// Bounds analyses a plan under its own queueing. If the topology has priorities and names no
// queueing, the windows must hold without them too, and each round gets the worse of its two bounds.
func Bounds(p *plan.Plan, senders netcalc.Senders, opts Options) (*Result, error) {
	options := netcalc.Options{
		Senders: senders, FIFO: opts.FIFO, OnlyProve: !opts.Tight, AssumeWindows: opts.AssumeWindows,
	}
	result, err := netcalc.Analyze(p, options)
	if err != nil {
		return nil, err
	}
	r := &Result{Result: result, onlyUnderFIFO: map[int]bool{}, overflowsUnderFIFO: map[[2]string]bool{}}
	if opts.FIFO || p.Topology.Network.Queueing != "" || !wire.UsesPriorities(p.Topology) || len(r.Rounds) == 0 {
		return r, nil
	}
	options.FIFO = true
	fifo, err := netcalc.Analyze(p, options)
	if err != nil {
		return nil, err
	}
	for i, other := range fifo.Rounds {
		own := &r.Rounds[i]
		r.onlyUnderFIFO[i] = own.Holds() && !other.Holds()
		if other.Send > own.Send {
			own.Send = other.Send
			own.SendBottleneck = other.SendBottleneck
		}
		if other.Transit > own.Transit {
			own.Transit = other.Transit
			own.TransitBottleneck = other.TransitBottleneck
		}
	}
	for i, other := range fifo.Hops { // a port that overflows may drop a task's frame
		if other.Tasks && other.MayOverflow() && !r.Hops[i].MayOverflow() {
			r.Hops[i] = other
			r.overflowsUnderFIFO[[2]string{other.From, other.To}] = true
		}
	}
	return r, nil
}

// Of returns the verdict on one task: that of its own problems, and of those that belong to
// no task or flow, such as an overloaded cable.
func (r *Report) Of(task string) Verdict {
	verdict := Proved
	for _, problem := range r.Problems {
		switch {
		case problem.Subject == FlowDeadline, problem.Name != "" && problem.Name != task:
		case problem.Known:
			return Violated
		default:
			verdict = NotProved
		}
	}
	return verdict
}

// String returns the verdict and the summary.
func (r *Report) String() string { return string(r.Verdict) + ": " + r.Summary }
