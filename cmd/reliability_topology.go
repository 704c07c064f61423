package cmd

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/analysis/reliability"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

// topologyReliability is the output of 'reliability' for a topology. Target is the highest
// acceptable probability of failure per hour, or 0 if the topology sets none.
type topologyReliability struct {
	Name   string               `json:"name"`
	Target float64              `json:"target,omitempty"`
	Tasks  []reliability.Result `json:"tasks"`
	// Timing is the verdict on the timing, which the bounds assume to hold.
	Timing        verify.Verdict `json:"timing"`
	TimingSummary string         `json:"timing_summary"`
}

func reliabilityOfTopology(c *cobra.Command, arg string, o reliabilityOptions) error {
	if _, err := o.searchLimits(c); err != nil {
		return err
	}
	flags := runFlags{protocol: o.protocol}
	p, err := flags.plan(c, arg)
	if err != nil {
		return err
	}
	if err := checkReliabilityInputs(arg, p); err != nil {
		return err
	}
	proof := flags.proof
	if err := failIfViolated(proof, "no bound on the probability of failure would hold"); err != nil {
		return err
	}
	answer := topologyReliability{
		Name: p.Topology.Name, Target: p.Topology.Assume.Target,
		Timing: proof.Timing, TimingSummary: proof.TimingSummary,
	}
	line := newProgress(c)
	for i, task := range p.Tasks {
		result, err := reliability.Task(c.Context(), p, i, reliability.Options{
			Precision: o.precision, Relative: o.relative, MaxSteps: o.steps, Proved: proof.Err() == nil,
			Progress: func(hour probcheck.Bounds) {
				if line.due() {
					line.update(fmt.Sprintf("%s: %s an hour", task.Name, shortBoundsText(hour)))
				}
			},
		})
		line.clear()
		if err != nil {
			return err
		}
		answer.Tasks = append(answer.Tasks, result)
	}
	if o.json {
		err = emitJSON(c, answer)
	} else {
		err = emit(c, "-", answer.print)
	}
	return cmp.Or(err, c.Context().Err(), answer.targetError())
}

// checkReliabilityInputs refuses a plan for which no probability of failure can be computed.
func checkReliabilityInputs(arg string, p *plan.Plan) error {
	switch assume := p.Topology.Assume; {
	case len(p.Tasks) == 0:
		return fmt.Errorf("%s has only flows, which run no protocol; add a task", arg)
	case assume.Asynchronous:
		return fmt.Errorf("%s assumes no synchrony, so nothing bounds how often a deadline is missed; "+
			"see 'xtplan advise'", arg)
	case !hasFailureRates(p.Topology) && assume.FrameLoss+assume.FrameCorruption == 0:
		return fmt.Errorf("%s does not say how often anything fails; add, for example, "+
			"failure_rates: {nodes: {crash: 1e-5}, switches: 1e-6, links: 1e-7}", arg)
	}
	return nil
}

// mayMissTarget reports whether a task's upper bound exceeds the target.
func (a topologyReliability) mayMissTarget(r reliability.Result) bool {
	return a.Target > 0 && r.Hour.High > a.Target
}

// targetError returns a checkFailure that names the tasks that may miss the target, or nil.
func (a topologyReliability) targetError() error {
	var names []string
	for _, r := range a.Tasks {
		if a.mayMissTarget(r) {
			names = append(names, r.Task)
		}
	}
	if names == nil {
		return nil
	}
	return checkFailure{fmt.Errorf("not shown to meet the target of %g an hour: %s; "+
		"'xtplan advise' looks for a design that does", a.Target, strings.Join(names, ", "))}
}

// shortBoundsText formats bounds with three significant digits.
func shortBoundsText(b probcheck.Bounds) string {
	low, high := b.Decimal(3)
	return strings.Join(slices.Compact([]string{low, high}), " to ")
}

func (a topologyReliability) print(w io.Writer) error {
	for _, r := range a.Tasks {
		verdict := ""
		switch {
		case a.Target == 0:
		case !a.mayMissTarget(r):
			verdict = fmt.Sprintf("meets the target of %g", a.Target)
		case r.Hour.Low > a.Target:
			verdict = fmt.Sprintf("misses the target of %g", a.Target)
		default:
			verdict = fmt.Sprintf("not shown to meet the target of %g", a.Target)
		}
		if a.Target > 0 && !a.mayMissTarget(r) && a.Timing != verify.Proved {
			verdict += ", if the timing holds"
		}
		rows := [][]string{
			{"  each hour", shortBoundsText(r.Hour), verdict},
			{"  each cycle", shortBoundsText(r.Cycle)},
		}
		label := "  causes"
		for _, cause := range r.Causes[:min(maxCausesShown, len(r.Causes))] {
			if len(cause.Likeliest) > 0 {
				cause.Name += " (likeliest: " + strings.Join(cause.Likeliest, ", ") + ")"
			}
			rows = append(rows, []string{label, shortBoundsText(cause.Hour), cause.Name})
			label = ""
		}
		fmt.Fprintf(w, "%s: %s\n", r.Task, r.Protocol)
		printAligned(w, "lll", rows)
		fmt.Fprintf(w, "  search: %s after %s of faults and %s, with %.2g open\n\n",
			r.End, countOf(r.Sets, "set", "sets"), countOf(r.Simulations, "simulation", "simulations"), r.Open)
	}
	if a.Timing != verify.Proved {
		fmt.Fprintf(w, "These bounds assume that the timing holds, which is not proved: %s.\n", a.TimingSummary)
	}
	fmt.Fprintln(w, "Parts fail independently. All work at the start of the hour, and none is repaired during it.")
	fmt.Fprintln(w, "The figure for a cycle is the constant probability per cycle that gives the hourly figure.")
	return nil
}
