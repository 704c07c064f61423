package html

import (
	"cmp"
	"strings"

	"github.com/xtplan/xtplan/internal/analysis/tolerance"
	"github.com/xtplan/xtplan/planner/plan"
)

func toleranceSection(p *plan.Plan) section {
	tasks := newTable("What each task tolerates", "task", "tolerates", "single_points_of_failure")
	limits := newTable("Limits", "task", "limit")
	for _, t := range tolerance.Of(p) {
		tasks.add(t.Name, t.Summary, cmp.Or(strings.Join(t.SinglePoints, ", "), "none"))
		for _, limit := range t.Limits {
			limits.add(t.Name, limit)
		}
	}
	return section{
		Title:  "Tolerance",
		Text:   "A single point of failure is a node or a switch of which one fault alone is not tolerated.",
		Tables: []table{tasks, limits},
	}
}
