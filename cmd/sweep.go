package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/html"
)

type sweepFlags struct {
	json, csv bool
	html      htmlFlag
	positions int
	steps     int64
}

func sweepCommand() *cobra.Command {
	var f sweepFlags
	c := &cobra.Command{
		Use:   "sweep TOPO",
		Short: "Show latency, mass and cost for each number of cross-link positions",
		Long: `Place the cross-links for increasing budgets (maximum numbers of positions), until a
larger budget no longer helps. Compare the results with SM and IGOR, which need no
cross-links. Mass and cost cover the replicas and cross-links in use, at the topology's
prices. TOPO is a file, or the name of a shipped topology.

Each design has the verdict on its timing, and names the tasks that are late. The exit
status is 1 only if the timing of every design is violated, and no larger budget helps.`,
		Example: `  xtplan sweep station
  xtplan sweep rover.yaml --positions 7 --csv > budgets.csv`,
		Args: oneArg("a topology"),
		RunE: func(c *cobra.Command, args []string) error { return f.run(c, args[0]) },
	}
	c.Flags().BoolVar(&f.json, "json", false, "print the rows as JSON")
	c.Flags().BoolVar(&f.csv, "csv", false, "print the rows as CSV")
	c.Flags().IntVar(&f.positions, "positions", 0,
		"stop at a budget of `N` positions (default: when a larger budget no longer helps)")
	c.Flags().Int64Var(&f.steps, "steps", planner.DefaultStepLimit/1e6,
		"limit each budget's search to `N` million steps")
	f.html.add(c)
	return c
}

func (f *sweepFlags) check(c *cobra.Command) error {
	switch {
	case f.json && f.csv:
		return errJSONAndCSV
	case f.positions < 1 && c.Flags().Changed("positions"):
		return fmt.Errorf("--positions must be at least 1, not %d", f.positions)
	case f.steps < 1 || f.steps > 1e9:
		return fmt.Errorf("--steps is %d; give 1 to 1000000000, in millions", f.steps)
	}
	return nil
}

func (f *sweepFlags) run(c *cobra.Command, arg string) error {
	if err := cmp.Or(f.check(c), f.html.check(c, arg)); err != nil {
		return err
	}
	topo, err := loadTopology(arg)
	if err != nil {
		return err
	}
	for _, warning := range topo.Warnings() {
		note(c, "warning: %s", warning)
	}
	line := newProgress(c)
	tradeoff, err := planner.Sweep(c.Context(), topo, f.positions, planner.Options{
		StepLimit: f.steps * 1e6,
		Progress: func(p planner.Progress) {
			line.update(fmt.Sprintf("budget %d: %s", p.Budget, searchProgressText(p)))
		},
	})
	line.clear()
	if err != nil {
		return err
	}
	if err := emit(c, "-", func(w io.Writer) error { return f.print(w, topo, tradeoff) }); err != nil {
		return err
	}
	err = f.html.write(c, func(w io.Writer) error { return html.Sweep(w, topo, tradeoff, sweepCells(tradeoff)) })
	if err != nil {
		return err
	}
	verdicts := mapSlice(tradeoff.Designs(), func(d planner.Design) timing.Verdict { return d.Timing })
	if last := tradeoff.Budgets[len(tradeoff.Budgets)-1]; last.Enough && onlyViolated(verdicts) {
		return checkFailure{errors.New("the timing of every design is violated; 'xtplan route' gives the causes")}
	}
	return nil
}
