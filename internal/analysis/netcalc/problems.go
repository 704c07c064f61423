package netcalc

import (
	"fmt"
	"strings"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/linkload"
)

// Problems describes, in one sentence each and root causes first, the overloaded cables,
// a fixed point that was not found, the rounds whose windows are not proved, and
// the flows that may miss their deadlines.
//
// A hop that exceeds its allowed delay is not a problem by itself. Flows rely on no hop's
// allowed delay, and a task only on their sum along each route, which its Rounds check.
func (r *Result) Problems() (problems []string) {
	for _, h := range r.Hops {
		if linkload.Overloaded(h.Percent) {
			problems = append(problems, linkload.Overload(h.From, h.To, h.Percent, h.Rate))
		}
	}
	if cycle := Divergence(r.Hops); cycle != "" {
		problems = append(problems, cycle)
	}
	for _, round := range r.Rounds {
		if !round.Holds() {
			problems = append(problems, round.problem())
		}
	}
	return append(problems, r.flowProblems(len(problems) > 0)...)
}

// Divergence describes the hops for which no fixed point was found, or returns "" if there are none.
func Divergence(all []Hop) string {
	var hops []string
	for _, h := range all {
		if h.Diverged && !linkload.Overloaded(h.Percent) {
			hops = append(hops, h.From+" to "+h.To)
		}
	}
	if hops == nil {
		return ""
	}
	const named = 6
	list := strings.Join(hops[:min(len(hops), named)], ", ")
	if len(hops) > named {
		list += fmt.Sprintf(" and %d more", len(hops)-named)
	}
	return "the analysis diverges: the hops " + list + " delay each other in a cycle, " +
		"and no fixed point bounds them; lower their load, or fix paths so as to break the cycle"
}

func (r *Round) problem() string {
	start := fmt.Sprintf("task %q: the windows of round %q are not proved", r.Task, r.Name)
	if r.Index < 0 {
		start = r.Task + ": the windows of its agreement are not proved"
	}
	switch {
	case r.Send == Unbounded || r.Transit == Unbounded:
		return start + ": its frames take a hop that has no bound"
	case r.Send > r.SendAllowed:
		return fmt.Sprintf("%s: its frames may take %s to leave their node, and have %s; "+
			"raise send_delay by %s, or send less from there",
			start, units.Millis(units.RoundUp(r.Send)), units.Millis(r.SendAllowed),
			units.Duration(r.Send-r.SendAllowed))
	default:
		return fmt.Sprintf("%s: its frames may take %s to cross the network, and have %s; "+
			"raise the delays of the hops that do not hold, or their rates",
			start, units.Millis(units.RoundUp(r.Transit)), units.Millis(r.TransitAllowed))
	}
}

// flowProblems leaves out unbounded flows without a deadline if explained says that their cause is reported.
func (r *Result) flowProblems(explained bool) (problems []string) {
	for _, f := range r.Flows {
		switch {
		case f.Bound == Unbounded && (f.Late() || !explained):
			problems = append(problems, fmt.Sprintf("flow %q has no bound to %s", f.Name, f.To))
		case f.Late():
			problems = append(problems, fmt.Sprintf("flow %q may miss its deadline of %s to %s: its bound is %s",
				f.Name, units.Duration(f.Deadline), f.To, units.Duration(f.Bound)))
		}
	}
	return problems
}
