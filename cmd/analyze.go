package cmd

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
)

type analyzeFlags struct {
	method               string
	options              netcalc.Options
	json, csv, hops, all bool
}

var analysisMethods = map[string]netcalc.Method{"shaped": netcalc.Shaped, "tfa": netcalc.TFA}

func analyzeCommand() *cobra.Command {
	var f analyzeFlags
	c := &cobra.Command{
		Use:   "analyze TOPO|PLAN",
		Short: "Bound the delay of every flow and channel, and the backlog of every port",
		Long: `Analyze proves worst-case delays and backlogs by network calculus, over all flows
and every copy of the tasks' frames. It says for each hop whether the delay that
the topology claims holds under this load, and if not, what would.

The status is 1 if a cable is overloaded, the analysis diverges, a deadline may
be missed, or a task's frames are not proved to keep their windows.`,
		Example: `  xtplan analyze capsule
  xtplan analyze capsule --fifo --hops
  xtplan analyze afdx.yaml --method tfa --csv > bounds.csv`,
		Args: oneArg("a topology or a plan"),
		RunE: func(c *cobra.Command, args []string) error { return f.run(c, args[0]) },
	}
	c.Flags().StringVar(&f.method, "method", "shaped",
		"the `METHOD`: tfa for plain total flow analysis; shaped adds link shaping")
	c.Flags().BoolVar(&f.options.FIFO, "fifo", false, "ignore the flows' priorities, as xtplan's own switch does")
	c.Flags().BoolVar(&f.options.Babble, "babble", false, "let every sender send all that its entry policer admits")
	c.Flags().BoolVar(&f.hops, "hops", false, "list every hop; with --csv, in place of the flows")
	c.Flags().BoolVar(&f.all, "all", false, "cut no list short")
	c.Flags().BoolVar(&f.json, "json", false, "print the whole result as JSON")
	c.Flags().BoolVar(&f.csv, "csv", false, "print the flows and the tasks' channels as CSV")
	return c
}

func (f *analyzeFlags) run(c *cobra.Command, arg string) error {
	var known bool
	if f.options.Method, known = analysisMethods[f.method]; !known {
		return fmt.Errorf("--method takes shaped or tfa, not %q", f.method)
	}
	if f.json && f.csv {
		return errors.New("--json and --csv exclude each other; give one")
	}
	p, err := planToAnalyze(c, arg)
	if err != nil {
		return err
	}
	result, err := netcalc.Analyze(p, f.options)
	if err != nil {
		return failure{fmt.Errorf("%s: %w", arg, err)}
	}
	problems := result.Problems()
	for _, problem := range planner.Problems(p) {
		if !slices.Contains(problems, problem) { // both name an overloaded cable
			problems = append(problems, problem)
		}
	}
	warnOfDrops(c, result.Flows)
	if err := emit(c, "-", func(w io.Writer) error {
		return f.print(w, p.Topology.Name, result, problems)
	}); err != nil {
		return err
	}
	if len(problems) == 0 {
		return nil
	}
	if shown := f.shown(len(problems)); shown < len(problems) {
		problems = append(problems[:shown], fmt.Sprintf("and %d more; --all names them", len(problems)-shown))
	}
	return failure{errors.New(strings.Join(problems, "\n"))}
}

func warnOfDrops(c *cobra.Command, flows []netcalc.Flow) {
	var names []string
	for _, f := range flows {
		if f.MayDrop && f.Bound != netcalc.Unbounded {
			names = append(names, f.Name)
		}
	}
	if names = slices.Compact(names); len(names) > 0 {
		note(c, "warning: the entry policer may drop frames of %s, such as %q, that bunch up at their source; "+
			"raise send_delay until it holds",
			countOf(len(names), "flow", "flows"), names[0])
	}
}

func planToAnalyze(c *cobra.Command, arg string) (*plan.Plan, error) {
	topo, p, err := loadTopologyOrPlan(arg)
	switch {
	case err != nil:
		return nil, err
	case p == nil:
		return routeTopology(c, topo)
	}
	return p, runnable(c, arg, p)
}
