package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/fabric/lab"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/html"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

type compareFlags struct {
	json, csv  bool
	html       htmlFlag
	measure    string
	cycles     int64
	seed       uint64
	maxStretch int
	sendDelay  string
	apps       node.Apps
}

func compareCommand(apps node.Apps) *cobra.Command {
	f := compareFlags{apps: apps}
	c := &cobra.Command{
		Use:   "compare TOPO",
		Short: "Show what each protocol would cost each task",
		Long: `Plan the topology once for each protocol, with every task using that protocol, and
print the results side by side. TOPO is a file, or the name of a shipped topology.

Each row has the verdict on its timing. If that is violated, or the protocol does not
fit the task for another reason, the row gives the reason and is not measured.

The exit status is 1 if some task's timing is violated under every protocol that could
be judged, or if a run made for --measure does not pass.`,
		Example: `  xtplan compare capsule
  xtplan compare capsule --measure sim --csv > costs.csv
  sudo xtplan compare capsule --measure lab --send-delay 5ms`,
		Args: oneArg("a topology"),
		RunE: func(c *cobra.Command, args []string) error { return f.run(c, args[0]) },
	}
	c.Flags().BoolVar(&f.json, "json", false, "print the rows as JSON")
	c.Flags().BoolVar(&f.csv, "csv", false, "print the rows as CSV")
	c.Flags().StringVar(&f.measure, "measure", "",
		"also run each protocol on this `FABRIC`, sim or lab, and measure its latency")
	c.Flags().Int64Var(&f.cycles, "cycles", 200, "with --measure, run `N` cycles of the task with the shortest period")
	c.Flags().Uint64Var(&f.seed, "seed", 1, "with --measure, the `SEED` for all random choices")
	c.Flags().IntVar(&f.maxStretch, "max-stretch", 4,
		"with --measure lab, lengthen the periods by a factor of at most `N`")
	c.Flags().StringVar(&f.sendDelay, "send-delay", "",
		"with --measure lab, use this `DURATION` as send_delay in every run, instead of measuring it")
	f.html.add(c)
	return c
}

func (f *compareFlags) check(c *cobra.Command) error {
	for _, name := range []string{"cycles", "seed"} {
		if f.measure == "" && c.Flags().Changed(name) {
			return fmt.Errorf("--%s is for measuring; add --measure sim or --measure lab", name)
		}
	}
	switch {
	case f.json && f.csv:
		return errJSONAndCSV
	case f.measure != "lab" && (c.Flags().Changed("max-stretch") || c.Flags().Changed("send-delay")):
		return errors.New("--max-stretch and --send-delay are for the lab; add --measure lab")
	case f.cycles < 1:
		return fmt.Errorf("--cycles must be at least 1, not %d", f.cycles)
	case f.maxStretch < 1 || f.maxStretch > 1000:
		return fmt.Errorf("--max-stretch must be from 1 to 1000, not %d", f.maxStretch)
	case f.measure == "lab":
		return lab.Available()
	case f.measure != "" && f.measure != "sim":
		return fmt.Errorf("--measure takes sim or lab, not %q", f.measure)
	}
	return nil
}

func (f *compareFlags) run(c *cobra.Command, arg string) error {
	if err := cmp.Or(f.check(c), f.html.check(c, arg)); err != nil {
		return err
	}
	topo, err := f.topology(c, arg)
	if err != nil {
		return err
	}
	unfit, err := f.unfitApps(c, topo)
	if err != nil {
		return err
	}
	line := newProgress(c)
	all, err := planner.Compare(c.Context(), topo, planner.Options{Progress: searchProgress(c, line), Unfit: unfit})
	line.clear()
	if err != nil {
		return err
	}
	rows := make([]compareRow, len(all))
	reports := map[*plan.Plan]*checker.Report{}
	failed := tasksAlwaysViolated(all)
	for _, problem := range planner.ProblemsBesideTasks(all) {
		note(c, "warning: %s", problem)
	}
	if f.measure == "lab" && wire.UsesPriorities(topo) && !wire.NeedsPriorityQueues(topo) {
		note(c, "warning: %s", oneQueueWarning)
	}
	for i, one := range all {
		report, known := reports[one.Plan]
		if one.Plan != nil && !known {
			if report, err = f.verifyAndMeasure(c, one.Plan); err != nil {
				return fmt.Errorf("%s: %w", one.Protocol, err)
			}
			reports[one.Plan] = report
			if report != nil && report.Verdict != checker.Pass {
				failed = append(failed,
					fmt.Sprintf("%s: %s: %s", one.Protocol, report.Verdict, strings.Join(report.Reasons, "; ")))
			}
		}
		rows[i] = newCompareRow(one, report)
	}
	if err := emit(c, "-", func(w io.Writer) error { return f.print(w, rows) }); err != nil {
		return err
	}
	err = f.html.write(c, func(w io.Writer) error { return html.Compare(w, topo, all, reports, f.cells(rows)) })
	if err != nil {
		return err
	}
	if len(failed) > 0 {
		return checkFailure{errors.New(strings.Join(failed, "\n"))}
	}
	return nil
}

// tasksAlwaysViolated returns a sentence for each task that no protocol can run in time.
func tasksAlwaysViolated(all []planner.Comparison) (problems []string) {
	for rows := range slices.Chunk(all, len(topology.Protocols())) {
		if onlyViolated(mapSlice(rows, func(c planner.Comparison) timing.Verdict { return c.Timing })) {
			problems = append(problems,
				fmt.Sprintf("task %q: the timing is violated under every protocol that could be judged", rows[0].Task))
		}
	}
	return problems
}

func (f *compareFlags) topology(c *cobra.Command, arg string) (*topology.Topology, error) {
	topo, err := loadTopology(arg)
	if err != nil {
		return nil, err
	}
	if err := topo.Plannable(); err != nil {
		return nil, err
	}
	if len(topo.Tasks) == 0 {
		return nil, fmt.Errorf("%s has only flows, which run no protocol; add a task to compare", arg)
	}
	for _, warning := range topo.Warnings() {
		note(c, "warning: %s", warning)
	}
	return topo, nil
}

// verifyAndMeasure verifies a plan and, with --measure, runs it. Without --measure the report is nil.
func (f *compareFlags) verifyAndMeasure(c *cobra.Command, p *plan.Plan) (*checker.Report, error) {
	if _, err := verifyNewPlan(c, p); err != nil || f.measure == "" {
		return nil, err
	}
	err := run.CheckLength(p, f.cycles)
	if err != nil {
		return nil, err
	}
	o := &runObserver{c: c, topo: p.Topology, progress: newProgress(c)}
	defer o.progress.clear()
	var end record.End
	if f.measure == "lab" {
		end, err = f.inLab(c, p, o)
	} else {
		end, err = f.inSimulator(c, p, o)
	}
	if err != nil {
		return nil, err
	}
	return o.checker.Finish(end), nil
}

func (f *compareFlags) inSimulator(c *cobra.Command, p *plan.Plan, o *runObserver) (record.End, error) {
	r, err := run.Simulated(p, f.cycles, run.Script{})
	if err != nil {
		return record.End{}, err
	}
	return sim.Run(c.Context(), sim.Config{
		Plan: p, Run: r, Apps: f.apps, Seed: f.seed, Record: o.begin(r), Progress: o.advanceTo,
	})
}

func (f *compareFlags) inLab(c *cobra.Command, p *plan.Plan, o *runObserver) (record.End, error) {
	command, err := labNodeCommandLine()
	if err != nil {
		return record.End{}, err
	}
	cfg := lab.Config{
		Plan: p, Cycles: f.cycles, Seed: f.seed, MaxStretch: f.maxStretch, Command: command,
		Log: c.ErrOrStderr(), Begin: o.begin, Progress: o.advanceTo,
		Note: func(format string, args ...any) { note(c, "%s: %s", p.Tasks[0].Protocol, fmt.Sprintf(format, args...)) },
	}
	if f.sendDelay != "" {
		if cfg.SendDelay, err = units.ParseDuration(f.sendDelay); err != nil {
			return record.End{}, fmt.Errorf("--send-delay: %w", err)
		}
	}
	return lab.Run(c.Context(), cfg)
}
