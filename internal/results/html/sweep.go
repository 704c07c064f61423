package html

import (
	"fmt"
	"io"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/diagram"
	"github.com/xtplan/xtplan/planner/topology"
)

// Sweep writes the page of a sweep over cross-link budgets. The argument cells holds the sweep's CSV rows.
func Sweep(w io.Writer, topo *topology.Topology, t *planner.Tradeoff, cells [][]any) error {
	best := t.Budgets[len(t.Budgets)-1]
	enough := "not reached; more may help"
	if i := slices.IndexFunc(t.Budgets, func(b planner.Budget) bool { return b.Enough }); i >= 0 {
		best = t.Budgets[i]
		enough = fmt.Sprint("at a budget of ", t.Budgets[i].Max)
	}
	var verdicts []timing.Verdict
	for _, d := range t.Designs() {
		verdicts = append(verdicts, d.Timing)
	}
	out := page{
		Name: topo.Name, Kind: "sweep of cross-link budgets",
		Problems: firstProblems(t.TimingProblems(), "the table of designs has every verdict"),
	}
	out.Facts = slices.Concat([]fact{timingFact(verdicts)}, networkFacts(topo), []fact{
		{Name: "Cables stop helping", Value: enough},
		{
			Name:  fmt.Sprintf("Worst agreement at %d, as declared", best.Max),
			Value: units.Millis(units.RoundUp(best.WorstLatency)),
		},
	})
	budgets := section{
		Title: "Budgets",
		Text: "SM and IGOR need no cross-link. Mass and cost are those of the replicas and cross-links in use. " +
			boundsNeedProof,
		Tables: []table{{Title: "Designs", cells: cells}},
	}
	if !slices.ContainsFunc(t.Budgets, func(b planner.Budget) bool { return !b.Optimal }) {
		budgets.Tables[0].hidden = []string{"lower_bound_ns"} // it equals the worst latency if every design is optimal
	}
	for _, curve := range diagram.SweepCharts(t) {
		budgets.Figures = append(budgets.Figures, figure{scene: curve})
	}
	out.add(budgets)
	view := diagram.View{Topology: topo, Positions: best.Positions}
	out.add(networkSection(view, fmt.Sprintf("The positions are those of a budget of %d.", best.Max)))
	return out.write(w)
}
