package cmd

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/analysis/tolerance"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// maxToleranceGroups keeps the summary of a design with many different tasks short.
const maxToleranceGroups = 8

// printTolerance says what each task tolerates. Tasks that tolerate the same share a paragraph.
func printTolerance(w io.Writer, all []verify.Tolerance) {
	var groups []verify.Tolerance
	names := map[string][]string{}
	keyOf := func(t verify.Tolerance) string { return fmt.Sprintf("%q %q %q", t.Summary, t.Limits, t.SinglePoints) }
	for _, t := range all {
		if names[keyOf(t)] == nil {
			groups = append(groups, t)
		}
		names[keyOf(t)] = append(names[keyOf(t)], t.Name)
	}
	for i, t := range groups {
		if i == maxToleranceGroups {
			rest := 0
			for _, t := range groups[i:] {
				rest += len(names[keyOf(t)])
			}
			fmt.Fprintf(w, "'xtplan verify --json' has the tolerance of %s.\n",
				countOf(rest, "more task", "more tasks"))
			break
		}
		subject := tolerance.List(names[keyOf(t)]) + " each tolerate"
		if len(names[keyOf(t)]) == 1 {
			subject = t.Name + " tolerates"
		} else if len(groups) == 1 {
			subject = "Each task tolerates"
		}
		fmt.Fprintf(w, "%s %s.\n", subject, t.Summary)
		for _, limit := range t.Limits {
			fmt.Fprintf(w, "  %s\n", limit)
		}
		if len(t.SinglePoints) == 1 {
			fmt.Fprintf(w, "  single point of failure: %s\n", t.SinglePoints[0])
		} else if len(t.SinglePoints) > 1 {
			fmt.Fprintf(w, "  single points of failure: %s\n", namesOfParts(t.SinglePoints))
		}
	}
	if len(all) > 0 && !slices.ContainsFunc(all, func(t verify.Tolerance) bool { return len(t.SinglePoints) > 0 }) {
		fmt.Fprintln(w, "No node or switch is a single point of failure for a task.")
	}
}

func namesOfParts(names []string) string {
	const shown = 24
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more, which 'xtplan verify --json' lists",
			strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}

// hasOwnTolerance reports whether a task sets its own tolerance, or has less because of nodes on few planes.
func hasOwnTolerance(topo *topology.Topology, all []verify.Tolerance) bool {
	hasOwnTolerance := func(t topology.Task) bool { return t.Tolerate != topology.TaskTolerance{} }
	return slices.ContainsFunc(topo.Tasks, hasOwnTolerance) ||
		slices.ContainsFunc(all, func(t verify.Tolerance) bool {
			return !t.AtOnce || t.Switches < topo.Tolerate.Switches
		})
}
