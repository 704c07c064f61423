package cmd

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

const strictHelp = "exit with status 1 unless the timing is proved"

// shownTimingProblems is how many problems 'route' prints after the totals. 'verify' prints more.
const shownTimingProblems = 5

// timingLine is the verdict on timing with its totals, as 'route' and 'verify' print it.
func timingLine(proof verify.Result) string {
	return fmt.Sprintf("timing %s: %s", proof.Timing, proof.TimingSummary)
}

// violations lists the known cases in which the timing fails.
func violations(proof verify.Result) (texts []string) {
	for _, f := range proof.Failures {
		if f.Check == verify.Timing {
			texts = append(texts, f.Message)
		}
	}
	return texts
}

// warnAboutTiming tells the user of a command that goes on regardless that the timing is not proved.
func warnAboutTiming(c *cobra.Command, proof verify.Result) {
	if proof.Timing == verify.Proved {
		return
	}
	note(c, "warning: %s", timingLine(proof))
	warnAboutWorstProblem(c, proof)
}

func warnAboutWorstProblem(c *cobra.Command, proof verify.Result) {
	if problems := slices.Concat(violations(proof), proof.Unproved); len(problems) > 0 {
		note(c, "warning: %s", problems[0])
	}
}

// timingReport returns the verdict with the task that each problem belongs to, which a
// verify.Result lacks. Only a plan that has problems is judged again.
func timingReport(p *plan.Plan, proof verify.Result) *timing.Report {
	if proof.Timing == verify.Proved {
		return &timing.Report{Verdict: timing.Proved, Summary: proof.TimingSummary}
	}
	return timing.Judge(p, timing.Options{})
}

// failIfViolated returns a checkFailure that ends with consequence if the timing is violated, and otherwise nil.
func failIfViolated(proof verify.Result, consequence string) error {
	if proof.Timing != verify.Violated {
		return nil
	}
	return checkFailure{fmt.Errorf("the timing is violated, so %s", consequence)}
}

// onlyViolated reports whether some verdict is Violated, and no other is better. An empty
// verdict, which is that of a design without a plan, does not count.
func onlyViolated(verdicts []timing.Verdict) bool {
	return slices.Contains(verdicts, timing.Violated) &&
		!slices.Contains(verdicts, timing.Proved) && !slices.Contains(verdicts, timing.NotProved)
}

// firstFew cuts a list of timing problems short, and says where the rest are.
func firstFew(problems []string) []string {
	if len(problems) <= shownTimingProblems {
		return problems
	}
	return append(slices.Clip(problems[:shownTimingProblems]),
		"and more; 'xtplan verify' lists the worst, and 'xtplan analyze' has every bound")
}

// designProblems returns a checkFailure with all that gives 'route' the status 1, or nil.
func designProblems(planned []string, proof verify.Result, strict bool) error {
	known := slices.DeleteFunc(violations(proof), func(text string) bool { return slices.Contains(planned, text) })
	problems := slices.Concat(planned, firstFew(known))
	if len(problems) == 0 && strict && proof.Timing != verify.Proved {
		problems = []string{"--strict: the timing is not proved"}
	}
	if len(problems) == 0 {
		return nil
	}
	return checkFailure{errors.New(strings.Join(problems, "\n"))}
}
