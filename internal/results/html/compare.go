package html

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/diagram"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// A comparison has too many columns for one table, so each table hides some of these groups.
var (
	variantColumns = []string{"broadcast", "filtering"}
	costColumns    = []string{
		"replicas", "cores", "bound_ns", "margin_ns", "processor_ns", "received_bytes", "fits", "problem",
		"timing",
	}
	runColumns = []string{
		"fabric", "verdict", "cycles", "run_bound_ns", "latency_p50_ns", "latency_p99_ns", "latency_max_ns",
	}
)

// Compare writes the page of a protocol comparison. The map runs holds the report of each
// plan that was measured, and cells holds the comparison's CSV rows.
func Compare(
	w io.Writer, topo *topology.Topology, all []planner.Comparison, runs map[*plan.Plan]*checker.Report, cells [][]any,
) error {
	out := page{Name: topo.Name, Kind: "comparison of protocols", Problems: comparisonProblems(all)}
	var verdicts []timing.Verdict
	for _, c := range all {
		verdicts = append(verdicts, c.Timing)
	}
	out.Facts = append([]fact{timingFact(verdicts)}, networkFacts(topo)...)
	bounds := section{
		Title: "Bounds",
		Text: "Each protocol is planned with every task under it. nobft and norep are baselines: " +
			"the first reaches no agreement, and the second tolerates no faulty replica. " +
			"Under s-gbb and t-cons, a replica may crash but not send wrong values. " + boundsNeedProof,
	}
	measured := section{
		Title: "Latencies",
		Text: "The measured latencies of the task with the shortest deadline, with the bound of the timeline " +
			"that was run. The axes differ.",
	}
	view := diagram.View{Topology: topo}
	tightest := slices.MinFunc(topo.Tasks, func(a, b topology.Task) int { return cmp.Compare(a.Deadline, b.Deadline) })
	var cycles []plan.Task
	for i, rows := range slices.Collect(slices.Chunk(all, len(topology.Protocols()))) {
		task := topo.Tasks[i]
		var bars []diagram.Bar
		for _, c := range rows {
			run := measuredTask(runs[c.Plan], c.Task)
			bars = append(bars, compareBar(c, run))
			if c.Plan != nil && protocols.Of(c.Protocol).NeedsCrossLinks {
				view.Positions = c.Plan.Positions
			}
			if c.Task == tightest.Name && c.Timeline != nil {
				cycles = append(cycles, *c.Timeline)
			}
			if c.Task == tightest.Name && run != nil {
				caption := fmt.Sprintf("%s: %s", c.Task, c.Protocol)
				measured.Figures = append(measured.Figures, figure{caption, diagram.LatencyHistogram(run)})
			}
		}
		chart := diagram.BoundsChart("The bounds of "+task.Name, bars, task.Deadline)
		bounds.Figures = append(bounds.Figures, figure{task.Name, chart})
	}
	out.add(bounds)
	out.add(section{
		Title:  "Costs",
		Text:   "Processor time and bytes are one replica's, in one cycle. The CSV also has IGOR's variant.",
		Tables: []table{{"Protocols", cells, slices.Concat(variantColumns, runColumns)}},
	})
	if slices.Contains(cells[0], any("verdict")) {
		measured.Tables = []table{{"Runs", cells, slices.Concat(variantColumns, costColumns)}}
	}
	out.add(measured)
	timelineSection := timelinesSection(cycles)
	timelineSection.Text = "One cycle of the task with the shortest deadline, under each protocol. The axes differ."
	out.add(timelineSection)
	out.add(networkSection(view, "Only crosstalk needs cross-links."))
	return out.write(w)
}

// comparisonProblems lists what is wrong with the flows and services, then the rows whose
// timing is violated, and then those whose timing is not proved.
func comparisonProblems(all []planner.Comparison) []string {
	var violated, unproved []string
	for _, c := range all {
		head := fmt.Sprintf("%s under %s: timing %s: ", c.Task, c.Protocol, c.Timing)
		switch c.Timing {
		case timing.Violated:
			violated = append(violated, head+c.Problem)
		case timing.NotProved:
			unproved = append(unproved, head+planner.WorstProblemOf(c.Report, c.Task))
		case timing.Proved:
		}
	}
	others := planner.ProblemsBesideTasks(all)
	return firstProblems(slices.Concat(others, violated, unproved), "the table of protocols has every verdict")
}

func measuredTask(run *checker.Report, name string) *checker.Task {
	for i := 0; run != nil && i < len(run.Tasks); i++ {
		if run.Tasks[i].Name == name {
			return &run.Tasks[i]
		}
	}
	return nil
}

func compareBar(c planner.Comparison, run *checker.Task) diagram.Bar {
	bar := diagram.Bar{Name: string(c.Protocol)}
	if c.Timeline != nil {
		bar.Bound = c.Timeline.EndToEnd()
	}
	switch {
	case c.Timing == timing.Violated, c.Timing == timing.NotProved:
		bar.Remark = string(c.Timing)
	case c.Problem != "":
		bar.Remark = "does not fit"
	}
	if run != nil && run.Bound == bar.Bound { // the lab may run a slower timeline, with a different bound
		bar.Min, bar.Max = run.Latency.Min, run.Latency.Max
	}
	return bar
}
