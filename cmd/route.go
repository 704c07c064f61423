package cmd

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/html"
	"github.com/xtplan/xtplan/internal/results/report"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

type routeFlags struct {
	output, protocol  string
	positions         int
	steps             int64
	tables, json, csv bool
	strict            bool
	html              htmlFlag
}

func routeCommand() *cobra.Command {
	var f routeFlags
	c := &cobra.Command{
		Use:   "route TOPO",
		Short: "Place the cross-links, and compute each switch's table and each task's timeline",
		Long: `Choose where to join the planes with cross-links, route every channel, verify the
result, and write it as a plan. TOPO is a file, or the name of a shipped topology.

The summary starts with the verdict on timing: proved, not proved or violated. If the timing
is violated or a task gets no cores, the exit status is 1. The plan is still written, so that
you can inspect it.`,
		Example: `  xtplan route capsule
  xtplan route rover.yaml --positions 2 --tables --html rover.html
  xtplan route rover.yaml -o - | jq .cross_link_positions`,
		Args: oneArg("a topology"),
		RunE: func(c *cobra.Command, args []string) error { return f.run(c, args[0]) },
	}
	c.Flags().StringVarP(&f.output, "output", "o", "",
		"write the plan to `FILE`, or to standard output if FILE is - (default: NAME.plan.json)")
	c.Flags().StringVar(&f.protocol, "protocol", "",
		"plan every task with this `PROTOCOL`; auto picks the cheapest that meets its deadline")
	c.Flags().IntVar(&f.positions, "positions", 0, "use at most `N` cross-link positions; overrides cross_links.max")
	c.Flags().Int64Var(&f.steps, "steps", planner.DefaultStepLimit/1e6,
		"limit the search for cross-link positions to `N` million steps")
	c.Flags().BoolVar(&f.tables, "tables", false, "also print each switch's ports and rules")
	c.Flags().BoolVar(&f.json, "json", false, "print the plan, and send the summary to standard error")
	c.Flags().BoolVar(&f.csv, "csv", false, "print the tasks as CSV, and send the summary to standard error")
	c.Flags().BoolVar(&f.strict, "strict", false, strictHelp)
	f.html.add(c)
	return c
}

func (f *routeFlags) run(c *cobra.Command, arg string) error {
	if f.steps < 1 || f.steps > 1e9 {
		return fmt.Errorf("--steps is %d; give 1 to 1000000000, in millions", f.steps)
	}
	if sameFile(arg, f.output) {
		return fmt.Errorf("-o %s would overwrite the topology; name another file", f.output)
	}
	if f.csv && (f.json || f.output == "-") {
		return errors.New("--csv and the plan cannot share standard output; leave out --json or -o -")
	}
	if err := f.html.check(c, arg, f.output); err != nil {
		return err
	}
	topo, err := f.topology(c, arg)
	if err != nil {
		return err
	}
	p, proof, err := routeAndVerify(c, topo, f.steps*1e6)
	if err != nil {
		return err
	}
	verdict := sync.OnceValue(func() *timing.Report { return timingReport(p, proof) })
	if err := f.write(c, p, proof, verdict); err != nil {
		return err
	}
	if err := f.html.write(c, func(w io.Writer) error { return html.Route(w, p, verdict()) }); err != nil {
		return err
	}
	return designProblems(planner.Problems(p), proof, f.strict)
}

func (f *routeFlags) topology(c *cobra.Command, arg string) (*topology.Topology, error) {
	topo, err := loadTopology(arg)
	if err == nil && c.Flags().Changed("protocol") {
		topo, err = topo.WithProtocol(topology.Protocol(f.protocol))
	}
	if err == nil && c.Flags().Changed("positions") {
		topo, err = topo.WithPositions(f.positions)
	}
	return topo, err
}

func (f *routeFlags) write(c *cobra.Command, p *plan.Plan, proof verify.Result, verdict func() *timing.Report) error {
	path := f.output
	if path == "" {
		path = planFileName(p.Topology.Name)
	}
	violated := func(task string) bool {
		return proof.Timing == verify.Violated && verdict().Of(task) == timing.Violated
	}
	summary := func(w io.Writer) error {
		printRouteSummary(w, p, proof, violated, path)
		if f.tables {
			printSwitchTables(w, p)
		}
		return nil
	}
	if path != "-" {
		if err := emit(c, path, p.Write); err != nil {
			return err
		}
		if !f.json && !f.csv {
			return emit(c, "-", summary)
		}
	}
	result := p.Write
	if f.csv {
		result = func(w io.Writer) error { return report.WriteCSV(w, html.TaskCells(p, verdict())) }
	}
	if err := emit(c, "-", result); err != nil {
		return err
	}
	return summary(c.ErrOrStderr())
}

// routeTopology plans and verifies a topology, with warnings and progress on standard
// error. The plan may still miss a deadline or overload a cable; see planProblems.
func routeTopology(c *cobra.Command, topo *topology.Topology) (*plan.Plan, error) {
	p, proof, err := routeAndVerify(c, topo, planner.DefaultStepLimit)
	if err == nil {
		warnAboutTiming(c, proof)
	}
	return p, err
}

func routeAndVerify(c *cobra.Command, topo *topology.Topology, steps int64) (*plan.Plan, verify.Result, error) {
	for _, warning := range topo.Warnings() {
		note(c, "warning: %s", warning)
	}
	line := newProgress(c)
	p, err := planner.Route(c.Context(), topo, planner.Options{StepLimit: steps, Progress: searchProgress(c, line)})
	line.clear()
	if errors.Is(err, planner.ErrPeriodTooShort) {
		return nil, verify.Result{}, checkFailure{err}
	} else if err != nil {
		return nil, verify.Result{}, err
	}
	proof, err := verifyNewPlan(c, p)
	if err != nil {
		return nil, proof, err
	}
	for _, warning := range planner.Warnings(p) {
		note(c, "warning: %s", warning)
	}
	for i, t := range p.Topology.Tasks {
		if t.Protocol == topology.Auto {
			warnIfEager(c, &t, "auto", p.Tasks[i].Protocol, len(p.Tasks[i].Replicas))
		}
	}
	return p, proof, nil
}

// verifyNewPlan verifies a plan that the planner has just made. Missed deadlines, full cores and
// violated timing are problems of the design, so they are in the result and are no error.
func verifyNewPlan(c *cobra.Command, p *plan.Plan) (verify.Result, error) {
	verdict, err := verifyWithProgress(c, p)
	if err != nil {
		return verdict, err
	}
	if slices.ContainsFunc(verdict.Failures, func(f verify.Failure) bool {
		return f.Check != verify.Deadline && f.Check != verify.Capacity && f.Check != verify.Timing
	}) {
		return verdict, checkFailure{fmt.Errorf("the new plan does not verify, which is a bug in xtplan; "+
			"please report it with the topology\n%w", verdict.Err())}
	}
	return verdict, nil
}

// planProblems returns a checkFailure that lists the problems of p's design, or nil if it has none.
func planProblems(p *plan.Plan) error {
	if problems := planner.Problems(p); len(problems) > 0 {
		return checkFailure{errors.New(strings.Join(problems, "\n"))}
	}
	return nil
}

func searchProgress(c *cobra.Command, line *progress) func(planner.Progress) {
	return func(p planner.Progress) {
		if p.GaveUp {
			line.clear()
			note(c, "warning: the search for %s ran out of steps; 'xtplan route --steps' allows it more", p.Aim)
		} else {
			line.update(searchProgressText(p))
		}
	}
}

var (
	unsafeInFileName = regexp.MustCompile(`[^\pL\pN_.-]+`)
	windowsDevice    = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com\pN|lpt\pN)(\.|$)`)
)

// planFileName turns a topology's name into a safe file name: one that is in the working
// directory, is not hidden, and does not look like a flag.
func planFileName(name string) string {
	const maxRunes = 60 // a rune takes up to 4 bytes, and a file name at most 255
	runes := []rune(strings.Trim(unsafeInFileName.ReplaceAllString(name, "-"), ".-"))
	name = string(runes[:min(len(runes), maxRunes)])
	if name == "" || windowsDevice.MatchString(name) {
		name = strings.TrimSuffix("topology-"+name, "-")
	}
	return name + ".plan.json"
}
