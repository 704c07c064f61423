package cmd

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/report"
	"github.com/xtplan/xtplan/planner/topology"
)

// sweepRow is one budget in 'sweep --json'. Every row repeats the SM and IGOR baselines, so
// that the document is a plain list of budgets.
type sweepRow struct {
	Budget       int           `json:"budget"`
	Positions    []string      `json:"positions"`
	WorstLatency time.Duration `json:"worst_latency_ns"`
	LowerBound   time.Duration `json:"lower_bound_ns"`
	Optimal      bool          `json:"optimal"`
	Enough       bool          `json:"enough"`
	designJSON
	SM   designJSON `json:"sm"`
	IGOR designJSON `json:"igor"`
}

type designJSON struct {
	Replicas int            `json:"replicas"`
	Mass     float64        `json:"mass_kg"`
	Cost     float64        `json:"cost_usd"`
	Bound    *time.Duration `json:"bound_ns"`
	Late     []string       `json:"late_tasks"`
	Problem  string         `json:"problem,omitempty"`

	Timing        *timing.Verdict `json:"timing"`
	TimingSummary string          `json:"timing_summary,omitempty"`
}

func newDesignJSON(d planner.Design) designJSON {
	out := designJSON{
		Replicas: d.Replicas,
		Mass:     d.Mass,
		Cost:     d.Cost,
		Late:     append([]string{}, d.Late...),
		Problem:  d.Problem,
	}
	if d.Problem == "" {
		out.Bound = &d.Bound
		out.Timing = &d.Timing
		out.TimingSummary = d.TimingSummary
	}
	return out
}

func (f *sweepFlags) print(w io.Writer, topo *topology.Topology, t *planner.Tradeoff) error {
	switch {
	case f.json:
		rows := make([]sweepRow, len(t.Budgets))
		for i, b := range t.Budgets {
			rows[i] = sweepRow{b.Max, b.Positions, b.WorstLatency, b.LowerBound, b.Optimal, b.Enough,
				newDesignJSON(b.Design), newDesignJSON(t.SM), newDesignJSON(t.IGOR)}
		}
		return writeJSON(w, rows)
	case f.csv:
		return report.WriteCSV(w, sweepCells(t))
	}
	printSweep(w, topo, t)
	return nil
}

func sweepCells(t *planner.Tradeoff) [][]any {
	table := [][]any{{"protocol", "budget", "positions", "worst_latency_ns", "lower_bound_ns", "optimal", "enough",
		"replicas", "mass_kg", "cost_usd", "bound_ns", "late_tasks", "problem", "timing"}}
	add := func(d planner.Design, leadingCells ...any) {
		table = append(table, append(leadingCells, d.Replicas, plainNumber(d.Mass), plainNumber(d.Cost),
			orBlank(newDesignJSON(d).Bound), strings.Join(d.Late, "; "), d.Problem, d.Timing))
	}
	for _, b := range t.Budgets {
		add(b.Design, topology.CrossTalk, b.Max, strings.Join(b.Positions, "; "), b.WorstLatency, b.LowerBound,
			b.Optimal, b.Enough)
	}
	add(t.SM, topology.SM, "", "", "", "", "", "")
	add(t.IGOR, topology.IGOR, "", "", "", "", "", "")
	return table
}

// plainNumber formats x without an exponent.
func plainNumber(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

func printSweep(w io.Writer, topo *topology.Topology, t *planner.Tradeoff) {
	table := [][]string{{
		topo.Name, "WORST LATENCY", "LEAST", "END TO END", "REPLICAS", "MASS", "COST", "TIMING", "POSITIONS",
	}}
	enough := slices.IndexFunc(t.Budgets, func(b planner.Budget) bool { return b.Enough })
	for _, b := range t.Budgets {
		label, proved := fmt.Sprint("  budget ", b.Max), "yes"
		if b.Enough {
			label += " *"
		}
		if !b.Optimal {
			proved = ">= " + atLeastText(b.LowerBound)
		}
		table = append(table,
			designLine(b.Design, strings.Join(b.Positions, ", "), label, boundText(b.WorstLatency), proved))
		if b.Enough {
			break
		}
	}
	table = append(table, designLine(t.SM, "", "  sm", "-", "-"), designLine(t.IGOR, "", "  igor", "-", "-"))
	printAligned(w, "lrrrrrrll", table)
	if enough >= 0 {
		fmt.Fprintf(w, "\n* More cables stop helping here: "+
			"no budget over %d lowers the worst latency or saves a deadline.\n", t.Budgets[enough].Max)
	} else {
		fmt.Fprintln(w, "\nA larger budget may still help.")
	}
	if slices.ContainsFunc(t.Budgets, func(b planner.Budget) bool { return !b.Optimal }) {
		fmt.Fprintln(w, "Where the search ran out of steps, LEAST is a lower bound for any placement; "+
			"--steps allows more.")
	}
	fmt.Fprintln(w, "WORST LATENCY is the latency of agreement by the hops' declared or idle delays, and is no bound.")
	fmt.Fprintln(w, "END TO END is the bound of the slowest task, and holds where TIMING is proved.")
	for _, problem := range t.TimingProblems() {
		fmt.Fprintln(w, problem)
	}
}

func designLine(d planner.Design, positions string, leadingCells ...string) []string {
	bound, remark := boundText(d.Bound), d.Problem
	const maxNames = 3
	switch {
	case d.Problem != "":
		bound = "-"
	case len(d.Late) > maxNames:
		remark = fmt.Sprintf("late: %s and %d more", strings.Join(d.Late[:maxNames], ", "), len(d.Late)-maxNames)
	case len(d.Late) > 0:
		remark = "late: " + strings.Join(d.Late, ", ")
	}
	if remark != "" {
		positions = strings.TrimSpace(positions + " (" + remark + ")")
	}
	mass := fmt.Sprintf("%.1f kg", d.Mass)
	verdict := cmp.Or(string(d.Timing), "-")
	return append(leadingCells, bound, fmt.Sprint(d.Replicas), mass, dollars(d.Cost), verdict, positions)
}

func dollars(amount float64) string {
	digits := fmt.Sprintf("%.0f", amount)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return "$" + digits
}
