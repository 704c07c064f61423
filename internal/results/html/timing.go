package html

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
)

// boundsNeedProof goes with every table of end-to-end bounds.
const boundsNeedProof = "Bounds are those of the timeline, and can be relied on where the timing is proved."

// timingFact gives the verdicts on a page's plans, with a count of each if they differ. It
// leaves out empty verdicts, which are those of designs that could not be planned.
func timingFact(verdicts []timing.Verdict) fact {
	count := map[timing.Verdict]int{}
	for _, v := range verdicts {
		count[v]++
	}
	delete(count, "")
	var parts []string
	for _, v := range []timing.Verdict{timing.Proved, timing.NotProved, timing.Violated} {
		if count[v] > 0 && len(count) == 1 {
			parts = append(parts, string(v))
		} else if count[v] > 0 {
			parts = append(parts, fmt.Sprint(count[v], " ", v))
		}
	}
	return fact{Name: "Timing", Value: cmp.Or(strings.Join(parts, ", "), "not checked"), Bad: count[timing.Proved] == 0}
}

// planProblems lists the totals of the timing's problems, what is known to fail, and what is not proved.
func planProblems(p *plan.Plan, report *timing.Report) []string {
	problems := planner.ProblemsAndViolations(p, report)
	for _, problem := range report.Problems {
		if !problem.Known {
			problems = append(problems, "not proved: "+problem.Text)
		}
	}
	if report.Verdict != timing.Proved {
		problems = slices.Insert(problems, 0, "timing "+report.String())
	}
	return firstProblems(problems, "'xtplan verify' lists more, and 'xtplan analyze' has every bound")
}

// firstProblems keeps the list at the top of a page short. The argument rest says where the others are.
func firstProblems(problems []string, rest string) []string {
	const shown = 10
	if len(problems) <= shown+1 {
		return problems
	}
	return append(problems[:shown], fmt.Sprintf("and %d more; %s", len(problems)-shown, rest))
}
