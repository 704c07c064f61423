package cmd

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
	"github.com/xtplan/xtplan/topologies"
)

func verifyCommand() *cobra.Command {
	var asJSON, strict bool
	c := &cobra.Command{
		Use:   "verify PLAN",
		Short: "Prove a plan's tables, schedule and timing, or print a counterexample",
		Long: `Prove, from the plan file alone, that its tables provide agreement and validity under
every set of faulty switches that it claims to tolerate. Also check its wiring, stamps,
virtual-link ids, latencies, rounds and schedule.

The timing is proved if every window, deadline and buffer holds on the topology's cables,
while the tolerated faulty senders send all that their entry rules admit. It is violated if
a failing case is known, and otherwise not proved.

The exit status is 1 if any check fails or the timing is violated.`,
		Example: `  xtplan verify capsule.plan.json
  xtplan verify capsule.plan.json --json`,
		Args: oneArg("a plan"),
		RunE: func(c *cobra.Command, args []string) error {
			p, err := plan.Load(args[0])
			if _, shipped := topologies.Source(args[0]); shipped && errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("%s is a topology, and this command needs a plan; "+
					"'xtplan route %[1]s' makes one", args[0])
			}
			if err != nil {
				return err
			}
			result, err := verifyWithProgress(c, p)
			if err != nil {
				return err
			}
			if result.Err() == nil {
				for _, problem := range planner.Problems(p) {
					note(c, "warning: the plan will not run: %s", problem)
				}
			}
			if asJSON {
				err = emitJSON(c, verifyResultJSON{
					Holds:         result.Err() == nil,
					Unsafe:        result.Unsafe(),
					Failures:      append([]verify.Failure{}, result.Failures...),
					Omitted:       result.Omitted,
					Timing:        result.Timing,
					TimingSummary: result.TimingSummary,
					Unproved:      append([]string{}, result.Unproved...),
					Tolerance:     append([]verify.Tolerance{}, result.Tolerance...),
				})
			} else {
				err = emit(c, "-", func(w io.Writer) error { return printVerdict(w, args[0], p, result) })
			}
			switch {
			case err != nil:
				return err
			case result.Err() != nil:
				return checkFailure{fmt.Errorf("%s fails verification", args[0])}
			}
			return designProblems(nil, result, strict)
		},
	}
	c.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	c.Flags().BoolVar(&strict, "strict", false, strictHelp)
	return c
}

type verifyResultJSON struct {
	Holds    bool             `json:"holds"`
	Unsafe   bool             `json:"unsafe"`
	Failures []verify.Failure `json:"failures"`
	Omitted  int              `json:"omitted"`

	Timing        verify.Verdict `json:"timing"`
	TimingSummary string         `json:"timing_summary"`
	Unproved      []string       `json:"unproved"`

	Tolerance []verify.Tolerance `json:"tolerance"`
}

// verifyWithProgress verifies a plan. It shows the progress of a long proof, and stops at Ctrl-C.
func verifyWithProgress(c *cobra.Command, p *plan.Plan) (verify.Result, error) {
	line := newProgress(c)
	defer line.clear()
	return verify.PlanContext(c.Context(), p, func(done, total int) {
		line.updateCount("verifying: proof", int64(done), int64(total))
	})
}

func printVerdict(w io.Writer, name string, p *plan.Plan, result verify.Result) error {
	if err := result.Err(); err != nil {
		fmt.Fprintln(w, timingLine(result))
		fmt.Fprintln(w, err)
		printUnproved(w, result)
		if result.Unsafe() {
			fmt.Fprintln(w, "These tables must not be run. The other checks are skipped until this is fixed.")
		}
		return nil
	}
	rules, agreement := 0, 0
	for _, s := range p.Switches {
		rules += len(s.Rules)
	}
	for _, ch := range p.Channels {
		if ch.Kind == plan.Agreement {
			agreement++
		}
	}
	faults := fmt.Sprintf("even if any %d switches drop arbitrary frames", p.Topology.Tolerate.Switches)
	switch p.Topology.Tolerate.Switches {
	case 0:
		faults = "as long as no switch fails"
	case 1:
		faults = "even if any one switch drops arbitrary frames"
	}
	fmt.Fprintf(w, "%s holds (switches: %d, rules: %d, channels: %d)\n", name, len(p.Switches), rules, len(p.Channels))
	fmt.Fprintln(w, timingLine(result))
	printUnproved(w, result)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  tables\tevery cable exists, and no frame can loop")
	fmt.Fprintln(table, "  entry\tonly entry switches stamp and police, and they pass all that a correct node sends")
	fmt.Fprintln(table, "  identity\teach id belongs to one sender, and reaches only its destinations")
	if agreement > 0 {
		fmt.Fprintf(table, "  agreement\ta frame on an agreement channel reaches all replicas or none, %s\n", faults)
	} else {
		fmt.Fprintln(table, "  agreement\tnot claimed: the plan has no agreement channel")
	}
	fmt.Fprintf(table, "  validity\tevery sender reaches every destination, %s\n", faults)
	if exposed := exposedTraffic(p.Topology); exposed != nil {
		fmt.Fprintf(table, "\texcept where too few planes are used: %s\n", strings.Join(exposed, ", "))
	}
	derived := p.Topology.Network.Timing == topology.Derived
	delays := "declared delays"
	if derived {
		delays = "proved bounds"
	}
	fmt.Fprintf(table, "  timeline\twindows cover the %s, and close within the deadlines", delays)
	if agreement > 0 && !derived {
		fmt.Fprintf(table, "; agreement is allowed %s", units.Duration(p.WorstLatency))
	}
	fmt.Fprintln(table)
	if slices.ContainsFunc(p.Tasks, func(t plan.Task) bool { return t.Early }) {
		fmt.Fprintln(table, "  gates\ta task that decides early gets at most one message on each channel in "+
			"each window")
	}
	if len(p.Tasks) > 0 {
		fmt.Fprintln(table, "  schedule\tno two executions ever share a core")
	}
	latency, unstated := "switch_latency", "the nodes' cables"
	if wire.HasOwnLatencies(p.Topology) {
		latency = "their latency"
	}
	if slices.ContainsFunc(p.Topology.Nodes, func(n topology.Node) bool { return n.Propagation != 0 }) {
		unstated = "cables that state none"
	}
	fmt.Fprintf(table, "  assumed\thosts keep send_delay and wcet, switches keep %s, and clocks keep clock_skew\n",
		latency)
	if derived {
		fmt.Fprintf(table, "\t%s covers the propagation on cross-links and on %s\n", latency, unstated)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	printTolerance(w, result.Tolerance)
	return nil
}

// exposedTraffic names the first few nodes of tasks, and flows, whose frames the tolerated switch faults can all drop.
func exposedTraffic(topo *topology.Topology) (names []string) {
	cables := layout.Of(topo)
	for _, t := range topo.Tasks {
		for _, node := range cables.Exposed(slices.Concat(t.Sensors, t.Actuators)) {
			if !slices.Contains(names, node) {
				names = append(names, node)
			}
		}
	}
	for _, f := range topo.Flows {
		planes := cables.PlanesOfFlow(&f)
		if slices.ContainsFunc(f.To, func(to string) bool { return cables.CanLose(planes & cables.PlanesOf(to)) }) {
			names = append(names, "flow "+f.Name)
		}
	}
	const shown = 8
	if len(names) > shown {
		return append(names[:shown:shown], fmt.Sprint("and ", len(names)-shown, " more"))
	}
	return names
}

func printUnproved(w io.Writer, result verify.Result) {
	for _, problem := range result.Unproved {
		fmt.Fprintf(w, "not proved: %s\n", problem)
	}
}
