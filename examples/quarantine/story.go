package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

func (r *result) cycle(at time.Duration) int { return int(at / r.Tasks[0].Period) }

func (r *result) tell(out io.Writer) {
	where := map[string]string{"sim": "In the simulator", "xdp": "On XDP switches", "tc": "On TC switches"}[r.Fabric]
	fmt.Fprintf(out, "%s, for %d cycles of %v. %s, one of three managers, lies throughout.\n\n",
		where, cycles, r.Tasks[0].Period, liar)
	say := func(cycle int, text string) { fmt.Fprintf(out, "cycle %2d  %s\n", cycle, text) }
	say(babbleFrom, babbler+" starts to babble, and never stops")
	if asked := r.Management.Requests; len(asked) > 0 {
		say(r.cycle(asked[0].At), fmt.Sprintf("%s is the first replica that asks to %s", asked[0].By, asked[0].Request))
	}
	for _, e := range r.Management.Log {
		say(r.cycle(e.At), fmt.Sprintf("the managers' log, %s: %s", e.Kind, e.Text))
	}
	fmt.Fprintln(out)
}

// cutOff is the first whole cycle after the log has the babbler's quarantine in force.
func (r *result) cutOff() int {
	accepted := false
	for _, e := range r.Management.Log {
		accepted = accepted || e.Kind == "accepted" && strings.HasPrefix(e.Text, "quarantine "+babbler)
		if accepted && e.Kind == "done" {
			return r.cycle(e.At) + 1
		}
	}
	return cycles
}

// quietCycles is how long the babbler must be seen to stay out.
const quietCycles = 10

// judge reports whether every claim held.
func (r *result) judge(out io.Writer) bool {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	all := true
	fmt.Fprintln(w, "CLAIM\tTRUE\tEVIDENCE")
	claim := func(what string, held bool, format string, args ...any) {
		fmt.Fprintf(w, "%s\t%s\t%s\n",
			what, map[bool]string{true: "yes", false: "NO"}[held], fmt.Sprintf(format, args...))
		all = all && held
	}
	from, task, m := r.cutOff(), r.Tasks[0], r.Management
	before, _ := slices.BinarySearch(r.babbled, from)
	after := len(r.babbled) - before
	claim(babbler+"'s frames stop entering", before > 0 && after == 0 && cycles-from >= quietCycles,
		"its babble reached replicas in %d cycles before, and in %d of the %d after", before, after, cycles-from)
	claim("the liar is proved faulty", slices.Equal(m.Proved, []string{liar}), "the error log names %v", m.Proved)
	claim("no cycle is missed", r.Verdict == "pass" && task.Missed+task.Wrong+task.Disagreements == 0,
		"%d missed, %d wrong, %d disagreements; verdict: %s", task.Missed, task.Wrong, task.Disagreements, r.Verdict)
	claim("no table changes without a vote", len(m.Breaches) == 0, "%d breaches", len(m.Breaches))
	return w.Flush() == nil && all
}
