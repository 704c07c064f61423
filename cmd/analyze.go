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
	babble               bool
	json, csv, hops, all bool
}

var analysisMethods = map[string]netcalc.Method{"shaped": netcalc.Shaped, "tfa": netcalc.TFA}

func analyzeCommand() *cobra.Command {
	var f analyzeFlags
	c := &cobra.Command{
		Use:   "analyze TOPO|PLAN",
		Short: "Bound the delay of every flow and channel, and the backlog of every port",
		Long: `Compute worst-case delays and backlogs by network calculus, over all flows and every
copy of the tasks' frames. For each hop, report whether the delay stated in the
topology holds under this load, and if it does not, which value would.

The exit status is 1 if a cable is overloaded, the analysis diverges, a deadline may
be missed, or a task's frames are not proved to arrive within their windows.`,
		Example: `  xtplan analyze capsule
  xtplan analyze capsule --fifo --hops
  xtplan analyze afdx.yaml --method tfa --csv > bounds.csv`,
		Args: oneArg("a topology or a plan"),
		RunE: func(c *cobra.Command, args []string) error { return f.run(c, args[0]) },
	}
	c.Flags().StringVar(&f.method, "method", "shaped",
		"the analysis `METHOD`: tfa (total flow analysis), or shaped (tfa with link shaping)")
	c.Flags().BoolVar(&f.options.FIFO, "fifo", false, "ignore the flows' priorities, as xtplan's own switch does")
	c.Flags().BoolVar(&f.babble, "babble", false,
		"assume that every sender sends as much as its entry policer admits")
	c.Flags().BoolVar(&f.hops, "hops", false, "list every hop; with --csv, list the hops instead of the flows")
	c.Flags().BoolVar(&f.all, "all", false, "print long lists in full")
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
		return errJSONAndCSV
	}
	p, err := planToAnalyze(c, arg)
	if err != nil {
		return err
	}
	if f.babble {
		f.options.Senders = netcalc.AllBabble
	}
	result, err := netcalc.Analyze(p, f.options)
	if err != nil {
		return checkFailure{fmt.Errorf("%s: %w", arg, err)}
	}
	problems := result.Problems()
	for _, problem := range planner.Problems(p) {
		if !slices.Contains(problems, problem) { // the analysis and the planner both report an overloaded cable
			problems = append(problems, problem)
		}
	}
	warnAboutPolicerDrops(c, result.Flows)
	err = emit(c, "-", func(w io.Writer) error { return f.print(w, p.Topology.Name, result, problems) })
	if err != nil {
		return err
	}
	if len(problems) == 0 {
		return nil
	}
	if shown := f.rowLimit(len(problems)); shown < len(problems) {
		problems = append(problems[:shown], fmt.Sprintf("and %d more; --all names them", len(problems)-shown))
	}
	return checkFailure{errors.New(strings.Join(problems, "\n"))}
}

func warnAboutPolicerDrops(c *cobra.Command, flows []netcalc.Flow) {
	var names []string
	for _, f := range flows {
		if f.MayDrop && f.Bound != netcalc.Unbounded {
			names = append(names, f.Name)
		}
	}
	if names = slices.Compact(names); len(names) > 0 {
		note(c, "warning: the entry policer may drop frames of %s, such as %q, that bunch up at their source; "+
			"raise send_delay until it holds", countOf(len(names), "flow", "flows"), names[0])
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
	return p, checkRunnable(c, arg, p)
}
