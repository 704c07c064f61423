package cmd

import (
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/advisor"
	"github.com/xtplan/xtplan/planner/topology"
)

func adviseCommand() *cobra.Command {
	var asJSON bool
	c := &cobra.Command{
		Use:   "advise TOPO",
		Short: "Recommend the cheapest sufficient protocol for each task",
		Long: `Recommend the cheapest protocol that is sufficient for each task, given the
topology's assume and failure_rates sections. Print its cost, the YAML lines that
select it, and why each cheaper design is not sufficient. Designs are ranked by
fewest replicas, then no new cross-links, then lowest latency, then least traffic.
A design whose timing is proved comes before all others, and one whose timing is
violated is never recommended.

The exit status is 1 if xtplan has no sufficient protocol for some task.`,
		Example: "  xtplan advise capsule",
		Args:    oneArg("a topology"),
		RunE:    func(c *cobra.Command, args []string) error { return advise(c, args[0], asJSON) },
	}
	c.Flags().BoolVar(&asJSON, "json", false, "print the advice as JSON")
	return c
}

func advise(c *cobra.Command, arg string, asJSON bool) error {
	topo, err := loadTopology(arg)
	if err != nil {
		return err
	}
	if len(topo.Tasks) == 0 {
		return fmt.Errorf("%s has no task, so there is no protocol to choose; 'xtplan new capsule' shows one", arg)
	}
	if topo.Assume.Target > 0 && !hasFailureRates(topo) {
		note(c, "warning: %s has a target but no failure_rates, so its parts are assumed never to fail", arg)
	}
	line := newProgress(c)
	all, err := advisor.For(c.Context(), topo, func(task string, d advisor.Design) {
		line.update(fmt.Sprintf("%s: trying %s", task, d))
	})
	line.clear()
	if err != nil {
		return err
	}
	for i, a := range all {
		if a.Design != nil {
			warnIfEager(c, &topo.Tasks[i], "advise", a.Design.Protocol, a.Design.Replicas)
		}
	}
	err = emit(c, "-", func(w io.Writer) error {
		if asJSON {
			return writeJSON(w, map[string]any{"tasks": all})
		}
		printAssumptions(w, topo)
		for _, a := range all {
			printAdvice(w, a)
		}
		return nil
	})
	if err == nil && slices.ContainsFunc(all, func(a advisor.Advice) bool { return a.Design == nil }) {
		return checkFailure{errAlreadyReported}
	}
	return err
}

func hasFailureRates(topo *topology.Topology) bool {
	return !reflect.ValueOf(topo.FailureRates).IsZero()
}

func printAssumptions(w io.Writer, topo *topology.Topology) {
	a := topo.Assume
	faults := []string{string(topology.Byzantine)}
	if a.NodeFaults != nil {
		faults = strings.Fields(strings.Trim(fmt.Sprint(a.NodeFaults), "[]"))
	}
	timing := "synchronous"
	if a.Asynchronous {
		timing = "asynchronous"
	}
	signatures := "no signatures"
	if a.Signatures {
		signatures = "signatures"
	}
	goal := "perfect guarantees"
	if a.Target != 0 {
		goal = fmt.Sprintf("target %g an hour", a.Target)
	}
	fmt.Fprintf(w, "%s: %s, f=%d (%s), g=%d, %s, frame loss %g, frame corruption %g; %s\n",
		topo.Name, timing, topo.Tolerate.Nodes, strings.Join(faults, ", "), topo.Tolerate.Switches,
		signatures, a.FrameLoss, a.FrameCorruption, goal)
	for _, task := range topo.Tasks {
		if own := topo.ToleranceOf(&task); task.Tolerate != (topology.TaskTolerance{}) {
			fmt.Fprintf(w, "  %s has f=%d for its sensors, %d for its replicas and %d for its actuators\n",
				task.Name, own.Sensors, own.Replicas, own.Actuators)
		}
	}
}

func printAdvice(w io.Writer, a advisor.Advice) {
	if a.Design == nil {
		fmt.Fprintf(w, "\n%s: no protocol in xtplan is enough\n", a.Task)
	} else {
		fmt.Fprintf(w, "\n%s: %s\n", a.Task, a.Design)
	}
	for _, why := range a.Why {
		fmt.Fprintf(w, "  %s\n", why)
	}
	if cost := a.Cost; cost != nil {
		links := "no cross-links"
		if len(cost.CrossLinks) > 0 {
			links = "cross-links at " + strings.Join(cost.CrossLinks, ", ")
		}
		fmt.Fprintf(w, "  Cost: %s, bound %s, %d bytes into a replica each cycle, %s\n",
			countOf(a.Design.Replicas, "replica", "replicas"), boundText(cost.Bound), cost.Bytes, links)
	}
	condition := ""
	if a.Design != nil {
		fmt.Fprintf(w, "  Timing %s: %s\n", a.Timing, a.TimingSummary)
	}
	if a.Unproved != "" {
		fmt.Fprintf(w, "    %s\n", a.Unproved)
		condition = ", if the timing holds"
	}
	if a.Hour != nil {
		fmt.Fprintf(w, "  Chance of failure: %s an hour%s\n", shortBoundsText(*a.Hour), condition)
	}
	if len(a.Rejected) > 0 {
		var rows [][]string
		for _, r := range a.Rejected {
			rows = append(rows, []string{"    " + r.Design.String(), r.Why})
		}
		fmt.Fprintln(w, "  Not enough:")
		printAligned(w, "ll", rows)
	}
	if a.Paste != nil {
		fmt.Fprintf(w, "  Set these keys in the task:\n    %s\n", strings.Join(a.Paste, "\n    "))
	}
}
