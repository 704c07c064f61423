package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/xtplan/xtplan/job"
)

var defaultScenario = scenario{
	setup:    setup{Anomaly: 40, Swarm: 12},
	protocol: "verified",
	cycles:   200,
	faultyExecutors: []faultyExecutor{
		{"gpu1", "lie", "changes a record"},
		{"gpu2", "skip", "leaves a record out"},
		{"gpu3", "forge", "sends records that differ from those it vouched for"},
	},
}

// runDemo runs the scenario, prints what happened, and reports whether every claim held.
func (t scenario) runDemo(out io.Writer) (bool, error) {
	o, err := t.runWithRetries()
	if err != nil {
		return false, err
	}
	var reference [][]job.Result
	for _, app := range t.apps() {
		results, err := referenceResults(app)
		if err != nil {
			return false, err
		}
		reference = append(reference, results)
	}
	t.printSummary(out, o)
	return t.checkClaims(out, o, reference), nil
}

func (t scenario) printSummary(out io.Writer, o *outcome) {
	where := map[string]string{"sim": "In the simulator", "xdp": "On XDP switches", "tc": "On TC switches"}[o.Fabric]
	fmt.Fprintf(out, "%s, a control loop runs %d cycles at %.3g Hz",
		where, o.Tasks[0].Cycles, 1/o.Tasks[0].Period.Seconds())
	if o.Tasks[0].Period != period {
		fmt.Fprint(out, ", as this machine could not keep 40 Hz")
	}
	fmt.Fprintln(out, ".")
	fmt.Fprintln(out, "Beside it, four executors search a changing network (anomaly) and plan drones' flights (swarm).")
	for _, c := range t.faultyExecutors {
		fmt.Fprintf(out, "  %s %s\n", c.name, c.effect)
	}
	if t.protocol == "replicated" {
		fmt.Fprintln(out, "Replication makes one group of these three, and tolerates only one faulty member.")
	}
	for _, j := range o.Jobs {
		fmt.Fprintf(out, "\n%s: %d results, and %d tasks given to another executor\n",
			j.Name, j.Delivered, j.Reassigned)
		for _, c := range j.Cheats {
			fmt.Fprintf(out, "  %s is barred for %s\n", c.Name, c.For)
		}
	}
	fmt.Fprintln(out)
}

func (t scenario) checkClaims(out io.Writer, o *outcome, reference [][]job.Result) bool {
	rows, all := "CLAIM\tTRUE\tEVIDENCE\n", true
	claim := func(held bool, what, evidence string) {
		answer := "yes"
		if !held {
			answer, all = "NO", false
		}
		rows += what + "\t" + answer + "\t" + evidence + "\n"
	}
	barred := map[string]bool{}
	for i, j := range o.Jobs {
		equal, records := 0, 0
		for _, want := range reference[i] {
			if slices.ContainsFunc(o.results[i], func(got job.Result) bool { return equalResults(got, want) }) {
				equal, records = equal+1, records+len(want.Records)
			}
		}
		claim(slices.EqualFunc(o.results[i], reference[i], equalResults), j.Name+" equals a sequential run",
			fmt.Sprintf("%d of %d results, with %d records; %d others",
				equal, len(reference[i]), records, len(o.results[i])-equal))
		for _, c := range j.Cheats {
			barred[c.Name] = true
		}
	}
	named := slices.Sorted(maps.Keys(barred))
	sameName := func(name string, c faultyExecutor) bool { return name == c.name }
	claim(slices.EqualFunc(named, t.faultyExecutors, sameName),
		"exactly the faulty executors are barred", "["+strings.Join(named, " ")+"]")
	loop := o.Tasks[0]
	claim(loop.Missed+loop.Wrong+loop.Disagreements == 0, "the loop misses nothing",
		fmt.Sprintf("%d missed, %d wrong, %d disagreements", loop.Missed, loop.Wrong, loop.Disagreements))
	claim(o.Verdict == "pass", "xtplan's checker agrees", "verdict: "+o.Verdict)
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprint(w, rows)
	return w.Flush() == nil && all
}
