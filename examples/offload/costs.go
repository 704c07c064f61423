package main

import (
	"fmt"
	"io"
	"os"
	"text/tabwriter"
	"time"
)

// costs runs each job alone under each protocol, on the same tasks. The workers
// time their calls into the app. Frames, signatures and agreement show only in the
// whole run, which is set beside one with no tasks.
func costs(out io.Writer) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "JOB\tPROTOCOL\tRESULTS\tREASSIGNED\tCOMPUTING\tVERIFYING\tUPDATING\tWHOLE RUN\tWITH NO TASKS")
	for _, protocol := range protocols {
		idle, err := honestRun(self, protocol, setup{})
		if err != nil {
			return err
		}
		for i, s := range []setup{{Anomaly: 240}, {Swarm: 24}} {
			o, err := honestRun(self, protocol, s)
			if err != nil {
				return err
			}
			j := o.Jobs[i]
			fmt.Fprintf(w, "%s\t%s\t%d\t%d\t", j.Name, protocol, j.Delivered, j.Reassigned)
			for _, work := range []string{"computing", "verifying", "updating"} {
				fmt.Fprintf(w, "%.2f ms\t", float64(j.Spent[work])/float64(time.Millisecond)/float64(j.Delivered))
			}
			fmt.Fprintf(w, "%.1f s\t%.1f s\n", o.processor.Seconds(), idle.processor.Seconds())
		}
	}
	fmt.Fprintln(w, "All are processor times, summed over the nodes. Those in ms are for each result.")
	return w.Flush()
}

func honestRun(self, protocol string, s setup) (*outcome, error) {
	o, err := trial{setup: s, protocol: protocol, cycles: 400}.runOnce(self, "lab", "run", "--send-delay", "6ms")
	switch {
	case err != nil:
		return nil, err
	case o.Verdict == "fail":
		return nil, fmt.Errorf("a %s run failed with no cheats: %q", protocol, o.Reasons)
	case !s.finished(o):
		return nil, fmt.Errorf("a %s run did not finish its tasks; measure on a quicker or quieter machine", protocol)
	}
	fmt.Fprintf(os.Stderr, "Ran %d tasks as %s.\n", s.Anomaly+s.Swarm, protocol)
	return o, nil
}
