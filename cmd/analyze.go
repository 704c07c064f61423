package cmd

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

type analyzeFlags struct {
	method               string
	options              netcalc.Options
	babble               bool
	json, csv, hops, all bool
}

// analysis is all that 'analyze' prints.
type analysis struct {
	*netcalc.Result
	topo       *topology.Topology
	proof      verify.Result
	onOneQueue *timing.Report // with --fifo, if the plan has priorities
	problems   []string       // the reasons for status 1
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

The tables are for correct senders. Above them is the plan's verdict on timing, as 'xtplan
verify' gives it, which allows for the tolerated faulty senders.

The exit status is 1 if a cable is overloaded, the analysis diverges, a deadline may
be missed, a task's frames are not proved to arrive within their windows, or the timing
is violated.`,
		Example: `  xtplan analyze capsule
  xtplan analyze capsule --fifo --hops
  xtplan analyze afdx.yaml --method tfa --csv > bounds.csv`,
		Args: oneArg("a topology or a plan"),
		RunE: func(c *cobra.Command, args []string) error { return f.run(c, args[0]) },
	}
	c.Flags().StringVar(&f.method, "method", "shaped",
		"the analysis `METHOD`: tfa (total flow analysis), or shaped (tfa with link shaping)")
	c.Flags().BoolVar(&f.options.FIFO, "fifo", false, "ignore all priorities, as a switch in XDP mode does")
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
	p, proof, err := planToAnalyze(c, arg)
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
	if len(problems) == 0 {
		problems = violations(proof) // of buffers, or by faulty senders
	}
	if f.csv {
		warnAboutTiming(c, proof)
	}
	warnAboutPolicerDrops(c, result.Flows)
	a := analysis{Result: result, topo: p.Topology, proof: proof, problems: problems}
	if f.options.FIFO && wire.UsesPriorities(p.Topology) && !f.csv {
		a.onOneQueue = timing.Judge(p, timing.Options{FIFO: true})
	}
	if err := emit(c, "-", func(w io.Writer) error { return f.print(w, a) }); err != nil {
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

func planToAnalyze(c *cobra.Command, arg string) (*plan.Plan, verify.Result, error) {
	topo, p, err := loadTopologyOrPlan(arg)
	switch {
	case err != nil:
		return nil, verify.Result{}, err
	case p == nil:
		return routeAndVerify(c, topo, planner.DefaultStepLimit)
	}
	proof, err := checkRunnable(c, arg, p)
	return p, proof, err
}
