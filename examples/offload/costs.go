package main

import (
	"fmt"
	"io"
	"os"
	"text/tabwriter"
	"time"
)

// measureCosts runs each job alone under each protocol, on the same tasks. The workers time
// their calls into the app. The cost of frames, signatures and agreement shows only in the
// CPU time of the whole run, so a run with no tasks is printed for comparison.
func measureCosts(out io.Writer) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "JOB\tPROTOCOL\tRESULTS\tREASSIGNED\tCOMPUTING\tVERIFYING\tUPDATING\tWHOLE RUN\tWITH NO TASKS")
	for _, protocol := range protocols {
		idle, err := runWithoutFaults(self, protocol, setup{})
		if err != nil {
			return err
		}
		for i, s := range []setup{{Anomaly: 240}, {Swarm: 24}} {
			o, err := runWithoutFaults(self, protocol, s)
			if err != nil {
				return err
			}
			j := o.Jobs[i]
			fmt.Fprintf(w, "%s\t%s\t%d\t%d\t", j.Name, protocol, j.Delivered, j.Reassigned)
			for _, work := range []string{"computing", "verifying", "updating"} {
				fmt.Fprintf(w, "%.2f ms\t", float64(j.Spent[work])/float64(time.Millisecond)/float64(j.Delivered))
			}
			fmt.Fprintf(w, "%.1f s\t%.1f s\n", o.cpuTime.Seconds(), idle.cpuTime.Seconds())
		}
	}
	fmt.Fprintln(w, "All are processor times, summed over the nodes. Those in ms are for each result.")
	return w.Flush()
}

func runWithoutFaults(self, protocol string, s setup) (*outcome, error) {
	o, err := scenario{setup: s, protocol: protocol, cycles: 400}.runOnce(self, "lab", "run", "--send-delay", "6ms")
	switch {
	case err != nil:
		return nil, err
	case o.Verdict == "fail" || o.Verdict == "incomplete":
		return nil, fmt.Errorf("a %s run failed with no injected faults: %q", protocol, o.Reasons)
	case !s.finished(o):
		return nil, fmt.Errorf("a %s run did not finish its tasks; measure on a faster or less busy machine", protocol)
	}
	fmt.Fprintf(os.Stderr, "Ran %d tasks as %s.\n", s.Anomaly+s.Swarm, protocol)
	return o, nil
}
