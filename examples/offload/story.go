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

var story = trial{setup: setup{Anomaly: 40, Swarm: 12}, protocol: "verified", cycles: 200, cheats: []cheat{
	{"gpu1", "lie", "changes a record"},
	{"gpu2", "skip", "leaves a record out"},
	{"gpu3", "forge", "sends other records than it vouched for"},
}}

// show reports whether every claim held.
func (t trial) show(out io.Writer) (bool, error) {
	o, err := t.perform()
	if err != nil {
		return false, err
	}
	var plain [][]job.Result
	for _, app := range t.apps() {
		results, err := plainly(app)
		if err != nil {
			return false, err
		}
		plain = append(plain, results)
	}
	t.tell(out, o)
	return t.judge(out, o, plain), nil
}

func (t trial) tell(out io.Writer, o *outcome) {
	where := map[string]string{"sim": "In the simulator", "xdp": "On XDP switches", "tc": "On TC switches"}[o.Fabric]
	fmt.Fprintf(out, "%s, a control loop runs %d cycles at %.3g Hz",
		where, o.Tasks[0].Cycles, 1/o.Tasks[0].Period.Seconds())
	if o.Tasks[0].Period != period {
		fmt.Fprint(out, ", as this machine could not keep 40 Hz")
	}
	fmt.Fprintln(out, ".\nBeside it, four executors search a changing network (anomaly) and plan drones' "+
		"flights (swarm).")
	for _, c := range t.cheats {
		fmt.Fprintf(out, "  %s %s\n", c.name, c.deed)
	}
	if t.protocol == "replicated" {
		fmt.Fprintln(out, "Replication makes one group of these three, and tolerates only one cheat in it.")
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

func (t trial) judge(out io.Writer, o *outcome, plain [][]job.Result) bool {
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
		for _, want := range plain[i] {
			if slices.ContainsFunc(o.results[i], func(got job.Result) bool { return same(got, want) }) {
				equal, records = equal+1, records+len(want.Records)
			}
		}
		claim(slices.EqualFunc(o.results[i], plain[i], same), j.Name+" equals a plain run",
			fmt.Sprintf("%d of %d results, with %d records; %d others",
				equal, len(plain[i]), records, len(o.results[i])-equal))
		for _, c := range j.Cheats {
			barred[c.Name] = true
		}
	}
	named := slices.Sorted(maps.Keys(barred))
	claim(slices.EqualFunc(named, t.cheats, func(name string, c cheat) bool { return name == c.name }),
		"the cheats are named, and no other", "["+strings.Join(named, " ")+"]")
	loop := o.Tasks[0]
	claim(loop.Missed+loop.Wrong+loop.Disagreements == 0, "the loop misses nothing",
		fmt.Sprintf("%d missed, %d wrong, %d disagreements", loop.Missed, loop.Wrong, loop.Disagreements))
	claim(o.Verdict == "pass", "xtplan's checker agrees", "verdict: "+o.Verdict)
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprint(w, rows)
	return w.Flush() == nil && all
}
