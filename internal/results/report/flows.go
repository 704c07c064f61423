package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
)

// maxFlowRows limits the rows of flows in the text report.
const maxFlowRows = 20

func writeFlows(w io.Writer, all []checker.Flow) {
	if len(all) == 0 {
		return
	}
	shown := all
	if len(all) > maxFlowRows {
		fractionOfBound := func(f checker.Flow) float64 { return float64(f.Max) / float64(f.Bound) }
		overrun := func(f checker.Flow) time.Duration {
			if f.Late() {
				return f.Max - f.Deadline
			}
			return 0
		}
		shown = slices.SortedStableFunc(slices.Values(all), func(a, b checker.Flow) int {
			return cmp.Or(cmp.Compare(overrun(b), overrun(a)), cmp.Compare(b.Lost, a.Lost),
				cmp.Compare(fractionOfBound(b), fractionOfBound(a)))
		})[:maxFlowRows]
	}
	heading := "\nFLOW (ms)\tTO\tSENT\tLOST\t    MIN\t   MEAN\t    MAX\t JITTER\t  BOUND\tDEADLINE"
	hasMedians := slices.ContainsFunc(shown, func(f checker.Flow) bool { return f.Median != 0 })
	if hasMedians {
		heading += "\t MEDIAN"
	}
	fmt.Fprintln(w, heading)
	for _, f := range shown {
		measured := "      -\t      -\t      -\t      -"
		if f.Lost < f.Sent {
			measured = formatMillis(f.Min) + "\t" + formatMillis(f.Mean) + "\t" + formatMillis(f.Max) + "\t" +
				formatMillis(f.Jitter)
		}
		fmt.Fprintf(w, "%s\t%s\t%d\t%d\t%s\t%s\t %s", f.Name, f.To, f.Sent, f.Lost, measured,
			formatLimit(f.Bound, f.Max, formatBound), formatLimit(f.Deadline, f.Max, formatMillis))
		switch {
		case f.Median != 0:
			fmt.Fprint(w, "\t", formatMillis(f.Median))
		case hasMedians:
			fmt.Fprint(w, "\t      -")
		}
		fmt.Fprintln(w)
	}
	if len(shown) < len(all) {
		fmt.Fprintf(w, "Of %d rows, these were late, lost most or came nearest their bound; --json has all.\n",
			len(all))
	}
	if f := all[0]; f.BAG != f.PlannedBAG && f.PlannedBAG > 0 {
		fmt.Fprintf(w, "Every bag was made %d times as long, so that one machine could send the flows.\n",
			f.BAG/f.PlannedBAG)
	}
}

// FlowsCSV writes one row for each destination of each flow.
func FlowsCSV(out io.Writer, r *checker.Report) error {
	rows := [][]any{{
		"flow", "to", "fabric", "planned_bag_ns", "bag_ns", "sent", "lost", "min_ns", "mean_ns", "max_ns",
		"jitter_ns", "bound_ns", "deadline_ns", "median_ns",
	}}
	for _, f := range r.Flows {
		var median any = ""
		if f.Median != 0 {
			median = f.Median
		}
		rows = append(rows, []any{
			f.Name, f.To, r.Fabric, f.PlannedBAG, f.BAG, f.Sent, f.Lost, f.Min, f.Mean, f.Max, f.Jitter, f.Bound,
			f.Deadline, median,
		})
	}
	return WriteCSV(out, rows)
}
