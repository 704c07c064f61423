package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
)

// JobWarnings returns one sentence if the job had failed results, and one if it dropped tasks.
func JobWarnings(j checker.Job) (lines []string) {
	if j.Failed > 0 {
		lines = append(lines, fmt.Sprintf("In %s, results marked Failed, with no records: %d. "+
			"The verdict does not count them.", j.Name, j.Failed))
	}
	if j.Dropped > 0 {
		lines = append(lines, fmt.Sprintf("In %s, tasks dropped as invalid by Kind, or too long: %d. "+
			"The verdict does not count them.", j.Name, j.Dropped))
	}
	return lines
}

func writeJobs(w io.Writer, all []checker.Job) {
	if len(all) == 0 {
		return
	}
	fmt.Fprint(w, "\nJOB\tTASKS\tRESULTS\tWRONG\tREASSIGNED\tRESULTS/S\tCOMPUTING (ms)\tVERIFYING (ms)\n")
	for _, j := range all {
		rate := "-"
		perResult := func(string) string { return "-" }
		if j.Delivered > 0 && j.Last > j.First {
			rate = fmt.Sprintf("%.1f", float64(j.Delivered)/(j.Last-j.First).Seconds())
			perResult = func(work string) string { return formatMillis(j.PerResult(work)) }
		}
		fmt.Fprintf(w, "%s\t%d\t%d of %d\t%d\t%d\t%s\t%s\t%s\n",
			j.Name, j.Ordered, j.Delivered, j.Due, j.Wrong, j.Reassigned, rate, perResult(record.Computing),
			perResult(record.Verifying))
	}
	fmt.Fprintln(w, "Times are for each result, summed over the correct workers.")
	for _, j := range all {
		for _, line := range JobWarnings(j) {
			fmt.Fprintln(w, line)
		}
		if j.Delivered < j.Due {
			fmt.Fprintf(w, "In %s, the run ended with results still to come. The verdict does not count them.\n",
				j.Name)
		}
		for _, c := range j.Barred {
			fmt.Fprintf(w, "In %s, %s was barred for %s.\n", j.Name, c.Name, c.For)
		}
		if len(j.Deposed) > 0 {
			fmt.Fprintf(w, "In %s, an output had these leaders replaced: %s.\n", j.Name, strings.Join(j.Deposed, ", "))
		}
		if j.Recovered > 0 {
			fmt.Fprintf(w, "In %s, verifiers got %d chunks from each other.\n", j.Name, j.Recovered)
		}
		if n := len(j.Switches); n > 0 {
			fmt.Fprintf(w, "In %s, role switches: %d; the last turned %s.\n", j.Name, n, j.Switches[n-1])
		}
	}
}
