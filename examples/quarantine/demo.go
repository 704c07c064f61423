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

func (r *result) printTimeline(out io.Writer) {
	where := map[string]string{"sim": "In the simulator", "xdp": "On XDP switches", "tc": "On TC switches"}[r.Fabric]
	fmt.Fprintf(out, "%s, for %d cycles of %v. %s, one of three managers, lies throughout.\n\n",
		where, cycles, r.Tasks[0].Period, lyingManager)
	printEvent := func(cycle int, text string) { fmt.Fprintf(out, "cycle %2d  %s\n", cycle, text) }
	printEvent(firstBabbleCycle, babblingSensor+" starts to babble, and never stops")
	if requests := r.Management.Requests; len(requests) > 0 {
		printEvent(r.cycle(requests[0].At),
			fmt.Sprintf("%s is the first replica that asks to %s", requests[0].By, requests[0].Request))
	}
	for _, e := range r.Management.Log {
		printEvent(r.cycle(e.At), fmt.Sprintf("the managers' log, %s: %s", e.Kind, e.Text))
	}
	fmt.Fprintln(out)
}

// firstQuarantinedCycle returns the first whole cycle after the managers' log marks the quarantine as done.
func (r *result) firstQuarantinedCycle() int {
	accepted := false
	for _, e := range r.Management.Log {
		accepted = accepted || e.Kind == "accepted" && strings.HasPrefix(e.Text, "quarantine "+babblingSensor)
		if accepted && e.Kind == "done" {
			return r.cycle(e.At) + 1
		}
	}
	return cycles
}

// minQuietCycles is the number of cycles without babble that must follow the quarantine.
const minQuietCycles = 10

// checkClaims prints each claim with its evidence, and reports whether all held.
func (r *result) checkClaims(out io.Writer) bool {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	all := true
	fmt.Fprintln(w, "CLAIM\tTRUE\tEVIDENCE")
	claim := func(what string, held bool, format string, args ...any) {
		answer := map[bool]string{true: "yes", false: "NO"}[held]
		fmt.Fprintf(w, "%s\t%s\t%s\n", what, answer, fmt.Sprintf(format, args...))
		all = all && held
	}
	from := r.firstQuarantinedCycle()
	task := r.Tasks[0]
	m := r.Management
	before, _ := slices.BinarySearch(r.babbleCycles, from)
	after := len(r.babbleCycles) - before
	claim(babblingSensor+"'s frames stop entering", before > 0 && after == 0 && cycles-from >= minQuietCycles,
		"its babble reached replicas in %d cycles before, and in %d of the %d after", before, after, cycles-from)
	claim("the lying manager is proved faulty", slices.Equal(m.Proved, []string{lyingManager}),
		"the error log names %v", m.Proved)
	claim("no cycle is missed", r.Verdict == "pass" && task.Missed+task.Wrong+task.Disagreements == 0,
		"%d missed, %d wrong, %d disagreements; verdict: %s", task.Missed, task.Wrong, task.Disagreements, r.Verdict)
	claim("no table changes without a vote", len(m.Breaches) == 0, "%d breaches", len(m.Breaches))
	return w.Flush() == nil && all
}
