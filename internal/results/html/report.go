package html

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/diagram"
	"github.com/xtplan/xtplan/internal/results/report"
	"github.com/xtplan/xtplan/planner/plan"
)

// Report writes the page of a checked run.
func Report(w io.Writer, r *checker.Report) error {
	sendDelay := units.Duration(r.SendDelay)
	if r.SendDelay != r.PlannedSendDelay {
		sendDelay += "; the plan has " + units.Duration(r.PlannedSendDelay)
	}
	out := page{Name: r.Name, Kind: "run", Problems: r.Reasons, Facts: []fact{
		{"Verdict", string(r.Verdict), r.Verdict != checker.Pass},
		{Name: "Fabric", Value: string(r.Fabric)},
		{Name: "Injected faults", Value: fmt.Sprint(len(r.Faults))},
		{Name: "Send delay", Value: sendDelay},
	}}
	if r.SwitchLatency != r.PlannedSwitchLatency {
		latency := units.Duration(r.SwitchLatency) + "; the plan has " + units.Duration(r.PlannedSwitchLatency)
		out.Facts = append(out.Facts, fact{Name: "Switch latency", Value: latency})
	}
	if r.LineRate {
		out.Facts = append(out.Facts, fact{Name: "Cables", Value: report.LineRateText})
	}
	if r.Span.OpenEnded || r.Verdict == checker.Incomplete {
		out.Facts = append(out.Facts, fact{Name: "Part of the run covered", Value: report.SpanText(r.Span)})
	}
	if len(r.Unchecked) > 0 {
		out.Facts = append(out.Facts, fact{Name: "Checks not made", Value: fmt.Sprint(len(r.Unchecked))})
	}
	out.add(outcomeSection(r))
	out.add(uncheckedSection(r.Unchecked))
	out.add(findingsSection(r))
	if m := r.Management; m != nil {
		out.Facts = append(out.Facts, managementFacts(m)...)
		out.add(managementSection(m))
	}
	if len(r.Jobs) > 0 {
		out.add(jobsSection(r.Jobs))
	}
	out.add(latencySection(r))
	out.add(flowsSection(r.Flows))
	var cycles []plan.Task
	for _, t := range r.Tasks {
		cycles = append(cycles, t.Timeline)
	}
	out.add(timelinesSection(cycles))
	if r.Topology != nil {
		out.add(networkSection(diagram.View{Topology: r.Topology, Positions: r.Positions}, ""))
	}
	return out.write(w)
}

func outcomeSection(r *checker.Report) section {
	counts := newTable("Counts", "task", "protocol", "planned_period_ns", "period_ns", "cycles", "disagreements",
		"wrong_outputs", "missed_outputs", "late_cycles", "dispersals")
	late := newTable("Lateness", "task", "node", "times", "worst_by_ns", "cause")
	for _, t := range r.Tasks {
		counts.add(t.Name, string(t.Protocol), t.PlannedPeriod, t.Period, t.Cycles, t.Disagreements, t.WrongOutputs,
			t.MissedOutputs, t.LateCycles, t.Dispersals)
		for _, l := range t.Lateness {
			late.add(t.Name, l.Node, l.Times, orBlank(l.Worst), l.Cause)
		}
	}
	if !slices.ContainsFunc(r.Tasks, func(t checker.Task) bool { return t.Period != t.PlannedPeriod }) {
		counts.hidden = append(counts.hidden, "planned_period_ns")
	}
	if !slices.ContainsFunc(r.Tasks, func(t checker.Task) bool { return t.Dispersals > 0 }) {
		counts.hidden = append(counts.hidden, "dispersals")
	}
	faults := newTable("Faults", "fault", "kind", "frames_touched")
	for _, f := range r.Faults {
		faults.add(f.Name, f.Kind, f.Frames)
	}
	return section{
		Title:  "Outcome",
		Text:   "Each count is a number of cycles, over the whole run.",
		Tables: []table{counts, faults, late},
	}
}

func uncheckedSection(all []string) section {
	checks := newTable("Checks not made", "check")
	for _, check := range all {
		checks.add(check)
	}
	return section{Title: "Not checked", Text: "The verdict says nothing about these.", Tables: []table{checks}}
}

func latencySection(r *checker.Report) section {
	s := section{
		Title: "Latencies",
		Text: "From the sensors' scheduled send until an actuator has its quorum. " +
			"Network, waiting and execution add up to the mean.",
	}
	table := newTable("Latency of each task", "task", "min_ns", "p50_ns", "p99_ns", "max_ns", "bound_ns",
		"deadline_ns", "network_ns", "waiting_ns", "execution_ns", "execution_max_ns", "wcet_ns",
		"jitter_ns", "early_percent")
	for _, t := range r.Tasks {
		l := t.Latency
		table.add(t.Name, orBlank(l.Min), orBlank(l.P50), orBlank(l.P99), orBlank(l.Max), t.Bound, t.Deadline,
			orBlank(t.Spent.Network), orBlank(t.Spent.Waiting), orBlank(t.Spent.Execution),
			report.SlowestStep(&t), orBlank(t.WCET), orBlank(t.Jitter), report.EarlyPercent(&t))
		s.Figures = append(s.Figures, figure{t.Name, diagram.LatencyHistogram(&t)})
	}
	s.Tables = append(s.Tables, table)
	return s
}

func flowsSection(all []checker.Flow) section {
	s := section{Title: "Flows", Text: "A frame is lost if it arrives on no plane."}
	table := newTable("Latency of each flow", "flow", "to", "bag_ns", "sent", "lost", "min_ns", "mean_ns", "max_ns",
		"jitter_ns", "bound_ns", "deadline_ns", "median_ns")
	var bars []diagram.Bar
	for _, f := range all {
		var jitter any = ""
		if f.Max > 0 {
			jitter = f.Jitter
		}
		table.add(f.Name, f.To, f.BAG, f.Sent, f.Lost, orBlank(f.Min), orBlank(f.Mean), orBlank(f.Max), jitter,
			orBlank(f.Bound), orBlank(f.Deadline), orBlank(f.Median))
		bar := diagram.Bar{Name: f.Name + " to " + f.To, Bound: f.Bound, Min: f.Min, Max: f.Max}
		if f.Late() {
			bar.Remark = "past its deadline"
		} else if f.Bound > 0 && f.Max > f.Bound {
			bar.Remark = "exceeded"
		}
		bars = append(bars, bar)
	}
	if len(bars) > maxFigures {
		fractionOfBound := func(b diagram.Bar) float64 { return float64(b.Max) / float64(max(1, b.Bound)) }
		slices.SortStableFunc(bars, func(a, b diagram.Bar) int {
			return cmp.Compare(fractionOfBound(b), fractionOfBound(a))
		})
		bars = bars[:maxFigures]
		s.Text += fmt.Sprintf(" The figure shows the %d that came nearest to their bounds.", maxFigures)
	}
	if len(bars) > 0 {
		s.Figures = []figure{{scene: diagram.BoundsChart("The latencies of the flows", bars, 0)}}
	}
	s.Tables = append(s.Tables, table)
	return s
}
