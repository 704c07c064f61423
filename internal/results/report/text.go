// Package report writes the checker's report on a run as text or CSV.
package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
)

var fabricDescriptions = map[record.Fabric]string{
	"sim":   "in the simulator",
	"xdp":   "in the lab, on native XDP",
	"tc":    "in the lab, on TC",
	"hosts": "on real hosts",
}

// maxLatenessRows limits the causes of lateness that the text report lists for one task.
const maxLatenessRows = 3

// Text writes the report for a terminal.
func Text(out io.Writer, r *checker.Report) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%s %s\n", r.Name, fabricDescriptions[r.Fabric])
	writeTimingChanges(w, r)
	if len(r.Faults) > 0 {
		fmt.Fprint(w, "\nFAULT\tKIND\tFRAMES TOUCHED\n")
		for _, f := range r.Faults {
			if f.Rate > 0 {
				f.Kind += fmt.Sprintf(", at random (%g)", f.Rate)
			}
			fmt.Fprintf(w, "%s\t%s\t%d\n", f.Name, f.Kind, f.Frames)
		}
	}
	if len(r.Tasks) > 0 {
		writeCounts(w, r)
		writeLatencies(w, r)
		writeEarlyDecisions(w, r.Tasks)
		writeExecutions(w, r.Tasks)
	}
	writeFlows(w, r.Flows)
	writeRecoveries(w, r)
	writeJobs(w, r.Jobs)
	writeManagement(w, r.Management)
	writeSuspects(w, r.Suspects)
	writeUnconfirmed(w, r.Unconfirmed)
	writeLateness(w, r)
	writeDelays(w, r)
	writeVerdict(w, r)
	return w.Flush()
}

func writeVerdict(w io.Writer, r *checker.Report) {
	if len(r.Unchecked) > 0 {
		fmt.Fprint(w, "\nNot checked:\n")
	}
	for _, check := range r.Unchecked {
		fmt.Fprintf(w, "  %s\n", check)
	}
	fmt.Fprintf(w, "\nVerdict: %s\n", r.Verdict)
	for _, reason := range r.Reasons {
		fmt.Fprintf(w, "  %s\n", reason)
	}
	if r.Span.OpenEnded {
		fmt.Fprintf(w, "  The run has no fixed end. This report covers %s.\n", SpanText(r.Span))
	}
}

// SpanText says which part of a run was checked.
func SpanText(s checker.Span) string {
	return fmt.Sprintf("from %v to %v after its start", s.From.Round(time.Millisecond), s.To.Round(time.Millisecond))
}

func writeEarlyDecisions(w io.Writer, tasks []checker.Task) {
	heading := "\nDECIDED EARLY\tCYCLES\tSHARE\tJITTER (ms)\n"
	for _, t := range tasks {
		if e := t.Early; e != nil {
			fmt.Fprintf(w, "%s%s\t%d\t%s%%\t%.3f\n",
				heading, t.Name, e.Cycles, EarlyPercent(&t), t.Jitter.Seconds()*1e3)
			heading = ""
		}
	}
}

// writeExecutions writes the execution times that real hosts measured.
func writeExecutions(w io.Writer, tasks []checker.Task) {
	heading := "\nMEASURED STEP (ms)\t   MEAN\t    MAX\t   WCET\n"
	for _, t := range tasks {
		if e := t.Execution; e != nil {
			fmt.Fprintf(w, "%s%s\t%s\t%s\t%s\n",
				heading, t.Name, formatMillis(e.Mean), formatMillis(e.Max), formatLimit(t.WCET, e.Max, formatMillis))
			heading = ""
		}
	}
}

// formatLimit formats a limit, which is 0 if there is none, and says whether the measured value exceeded it.
func formatLimit(limit, measured time.Duration, format func(time.Duration) string) string {
	switch {
	case limit == 0:
		return "   none"
	case measured > limit:
		return format(limit) + "  exceeded"
	}
	return format(limit)
}

func writeCounts(w io.Writer, r *checker.Report) {
	fmt.Fprint(w, "\nTASK\tPROTOCOL\tCYCLES\tDISAGREEMENTS\tWRONG\tMISSED\tLATE\n")
	for _, t := range r.Tasks {
		fmt.Fprintf(w, "%s\t%s\t%d\t%d\t%d\t%d\t%d\n",
			t.Name, t.Protocol, t.Cycles, t.Disagreements, t.WrongOutputs, t.MissedOutputs, t.LateCycles)
	}
	for _, t := range r.Tasks {
		if t.Dispersals > 0 {
			fmt.Fprintf(w, "In %d cycles of %s, a correct replica took its state from its peers.\n",
				t.Dispersals, t.Name)
		}
	}
}

// LineRateText says how far a line-rate lab imitates the wire.
const LineRateText = "at their planned rates, but delivered each frame as its first bit left"

func writeTimingChanges(w io.Writer, r *checker.Report) {
	if r.LineRate {
		fmt.Fprintf(w, "Cables ran %s.\n", LineRateText)
	}
	if r.SendDelay != r.PlannedSendDelay {
		fmt.Fprintf(w, "Ran with a send_delay of %s; the plan has %s.\n",
			units.Duration(r.SendDelay), units.Duration(r.PlannedSendDelay))
	}
	if r.SwitchLatency != r.PlannedSwitchLatency {
		fmt.Fprintf(w, "Ran with a switch_latency of %s; the plan has %s.\n",
			units.Duration(r.SwitchLatency), units.Duration(r.PlannedSwitchLatency))
	}
	var periods []string
	for _, t := range r.Tasks {
		if t.Period != t.PlannedPeriod {
			periods = append(periods,
				fmt.Sprintf("%s from %s to %s", t.Name, units.Duration(t.PlannedPeriod), units.Duration(t.Period)))
		}
	}
	if len(periods) > 0 {
		fmt.Fprintf(w, "Periods were stretched to fit: %s.\n", strings.Join(periods, ", "))
	}
}

func formatMillis(d time.Duration) string { return fmt.Sprintf("%7.3f", d.Seconds()*1e3) }

// formatBound rounds up, so that the printed figure is a bound too.
func formatBound(d time.Duration) string { return formatMillis(units.RoundUp(d)) }

func writeLatencies(w io.Writer, r *checker.Report) {
	fmt.Fprint(w, "\nLATENCY (ms)\t    MIN\t    P50\t    P99\t    MAX\t  BOUND\tDEADLINE\t  "+
		"NETWORK\tWAITING\tEXECUTION\n")
	for _, t := range r.Tasks {
		if l := t.Latency; l == (checker.Latency{}) {
			fmt.Fprintf(w, "%s\t      -\t      -\t      -\t      -\t%s\t %s\t        -\t      -\t        -\n",
				t.Name, formatBound(t.Bound), formatMillis(t.Deadline))
		} else {
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t %s\t  %s\t%s\t  %s\n",
				t.Name, formatMillis(l.Min), formatMillis(l.P50), formatMillis(l.P99), formatMillis(l.Max),
				formatBound(t.Bound), formatMillis(t.Deadline), formatMillis(t.Spent.Network),
				formatMillis(t.Spent.Waiting), formatMillis(t.Spent.Execution))
		}
	}
	if slices.ContainsFunc(r.Tasks, func(t checker.Task) bool { return t.After != "" }) {
		fmt.Fprintln(w, "A task that follows another counts from the send of its chain's first sensors.")
	}
}

func writeLateness(w io.Writer, r *checker.Report) {
	heading := "\nLATE IN\tNODE\tTIMES\tWORST BY\tCAUSE\n"
	for _, t := range r.Tasks {
		for _, l := range t.Lateness[:min(len(t.Lateness), maxLatenessRows)] {
			worst := "-"
			if l.Worst > 0 {
				worst = units.Millis(l.Worst)
			}
			fmt.Fprintf(w, "%s%s\t%s\t%d\t%s\t%s\n", heading, t.Name, l.Node, l.Times, worst, l.Cause)
			heading = ""
		}
	}
}
