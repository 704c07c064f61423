package main

import (
	"fmt"
	"io"
	"os"
	"text/tabwriter"
	"time"
)

// costs runs each job alone under each protocol. All that a result costs is what the
// lab's processes use beyond a run of the same length with no tasks.
func costs(out io.Writer) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	setups := []setup{{}, {Anomaly: 240}, {Swarm: 24}}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "JOB\tPROTOCOL\tRESULTS\tCOMPUTING\tVERIFYING\tUPDATING\tALL\tIDLE RUN (s)")
	for _, protocol := range protocols {
		var runs []*outcome
		for _, s := range setups {
			o, err := trial{setup: s, protocol: protocol, cycles: 400}.runOnce(self, "lab", "run", "--send-delay", "6ms")
			if err != nil {
				return err
			}
			runs = append(runs, o)
			fmt.Fprintf(os.Stderr, "%s: run %d of 3 is done.\n", protocol, len(runs))
		}
		for i, o := range runs[1:] {
			j := o.Jobs[i]
			if o.Verdict == "fail" {
				return fmt.Errorf("%s failed under %s", j.Name, protocol)
			}
			if !setups[i+1].finished(o) {
				return fmt.Errorf("%s did not finish under %s; measure on a quicker or quieter machine", j.Name, protocol)
			}
			fmt.Fprintf(w, "%s\t%s\t%d\t", j.Name, protocol, j.Delivered)
			for _, spent := range []time.Duration{j.Spent["computing"], j.Spent["verifying"], j.Spent["updating"], o.processor - runs[0].processor} {
				fmt.Fprintf(w, "%.2f\t", 1e3*spent.Seconds()/float64(j.Delivered))
			}
			fmt.Fprintf(w, "%.1f\n", runs[0].processor.Seconds())
		}
	}
	fmt.Fprintln(w, "Times are ms of processor time for each result, summed over the nodes.")
	return w.Flush()
}
