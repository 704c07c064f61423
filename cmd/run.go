package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// runFlags are those that sim and lab run share.
type runFlags struct {
	cycles   int64
	seed     uint64
	protocol string
	faults   []string
	requests []string
	noStamps bool
	record   string
	json     bool
}

var faultHelp = fault.Help() + `
A request is quarantine:NODE, restore:NODE or install:TOPO|PLAN. All requesters make it, from
cycle 0, unless it goes on with :CYCLE, and then with :REQUESTER,REQUESTER.`

func (f *runFlags) add(c *cobra.Command) {
	flags := withAppFlag(c).Flags()
	flags.Int64Var(&f.cycles, "cycles", 400, "run `N` cycles of the task with the shortest period")
	flags.Uint64Var(&f.seed, "seed", 1, "the `SEED` of all that is left to chance")
	flags.StringVar(&f.protocol, "protocol", "", "run every task under this `PROTOCOL`")
	flags.StringArrayVar(&f.faults, "fault", nil, "put in a fault, as `NAME:KIND[:FIRST-LAST]`; may be repeated")
	flags.StringArrayVar(&f.requests, "request", nil,
		"have requesters ask the managers, as `VERB:WHAT[:CYCLE[:BY,...]]`; may be repeated")
	flags.BoolVar(&f.noStamps, "no-stamps", false,
		"a control: switches do not stamp, so a late sensor can split the replicas")
	flags.StringVar(&f.record, "record", "", "keep the nodes' records in `FILE`, for 'xtplan report'")
	flags.BoolVar(&f.json, "json", false, "print the report as JSON")
}

// prepare gives the plan to run and the faults to put in.
func (f *runFlags) prepare(c *cobra.Command, arg string, apps node.Apps) (*plan.Plan, []fault.Spec, error) {
	if f.cycles < 1 {
		return nil, nil, fmt.Errorf("--cycles must be at least 1, not %d", f.cycles)
	}
	if f.record == "-" {
		return nil, nil, errors.New("--record -: standard output has the report; name a file")
	}
	p, err := f.plan(c, arg)
	if err != nil {
		return nil, nil, err
	}
	if f.noStamps {
		fault.RemoveStamps(p)
	}
	for _, t := range p.Topology.Tasks {
		if err := node.TryApp(apps, &t); err != nil {
			return nil, nil, fmt.Errorf("task %q: %w", t.Name, err)
		}
	}
	for _, j := range p.Topology.Jobs {
		if _, err := apps.Job(j.App); err != nil {
			return nil, nil, fmt.Errorf("job %q: %w", j.Name, err)
		}
	}
	var specs []fault.Spec
	for _, text := range f.faults {
		spec, err := fault.Parse(text, p)
		if err != nil {
			return nil, nil, err
		}
		specs = append(specs, spec)
	}
	return p, specs, run.CheckLength(p, f.cycles)
}

func (f *runFlags) plan(c *cobra.Command, arg string) (*plan.Plan, error) {
	topo, p, err := loadTopologyOrPlan(arg)
	if err != nil {
		return nil, err
	}
	if f.protocol != "" {
		protocol, err := topology.ParseProtocol(f.protocol)
		if err != nil {
			return nil, fmt.Errorf("--protocol: %w", err)
		}
		if p != nil && slices.ContainsFunc(p.Tasks, func(t plan.Task) bool { return t.Protocol != protocol }) {
			note(c, "warning: planning again from the topology in %s, for %s", arg, protocol)
			p = nil
		}
		if topo, err = topo.WithProtocol(protocol); err != nil {
			return nil, err
		}
	}
	if p == nil {
		if p, err = routeTopology(c, topo); err != nil {
			return nil, err
		}
	} else if err := runnable(c, arg, p); err != nil {
		return nil, err
	}
	return p, planProblems(p)
}

// runnable lets an edited plan run, to show what becomes of it, unless its
// tables could hang a machine.
func runnable(c *cobra.Command, path string, p *plan.Plan) error {
	result, err := verifyWatched(c, p)
	if err != nil {
		return err
	}
	if result.Unsafe() {
		return failure{fmt.Errorf("%s cannot be run: %w", path, result.Err())}
	}
	if result.Err() != nil {
		note(c, "warning: %s fails 'xtplan verify', and runs all the same: %s", path, result.Failures[0].Message)
	}
	return nil
}

// observer follows a run for the user: progress, the record and the report.
type observer struct {
	c        *cobra.Command
	topo     *topology.Topology
	file     io.Writer
	run      *record.Run
	checker  *checker.Checker
	writer   *record.Writer
	progress *progress
	// unwritten says which of the run's files were lost.
	unwritten error
}

func (o *observer) begin(run *record.Run) func(*record.Event) {
	for _, warning := range fault.Warnings(o.topo, run) {
		note(o.c, "warning: %s", warning)
	}
	o.run, o.checker = run, checker.New(run, nil)
	if o.file == nil {
		return o.checker.Add
	}
	o.writer = record.NewWriter(o.file, run, run.Recorders())
	return func(e *record.Event) {
		o.checker.Add(e)
		o.writer.Event(e)
	}
}

// stragglers is how long after its cycle an event may still come from an agent.
const stragglers = time.Minute

func (o *observer) reach(now time.Duration) {
	if o.run.Fabric == record.Simulator {
		o.checker.Settle(now - 2*o.run.LongestPeriod())
	} else {
		o.checker.Settle(now - stragglers - 2*o.run.LongestPeriod())
	}
	o.progress.show("cycle", min(max(0, int64((now-o.run.Start)/o.run.Tick())), o.run.Cycles), o.run.Cycles)
}

// observe lets a fabric run, and prints the report.
func (f *runFlags) observe(c *cobra.Command, p *plan.Plan, fabric func(*observer) (record.End, error)) error {
	o := &observer{c: c, topo: p.Topology, progress: newProgress(c)}
	var end record.End
	err := o.withFile(f.record, func(file io.Writer) (err error) {
		defer o.progress.clear()
		o.file = file
		if end, err = fabric(o); err != nil || file == nil {
			return err
		}
		return o.writer.Close(end)
	})
	if err != nil {
		return err
	}
	format := "text"
	if f.json {
		format = "json"
	}
	return cmp.Or(o.unwritten, printReport(c, o.checker.Finish(end), format, "-"))
}

// withFile gives work a file that is kept only if the work succeeds, or nil if
// no path was asked for. A disk that fills up does not cost the run its report.
func (o *observer) withFile(path string, work func(io.Writer) error) error {
	if path == "" {
		return work(nil)
	}
	var began bool
	var workErr error
	err := emitFile(o.c, path, func(w io.Writer) error {
		began, workErr = true, work(uncomplaining{w})
		return workErr
	})
	if !began {
		return err
	}
	o.unwritten = errors.Join(o.unwritten, err)
	return workErr
}

// uncomplaining leaves it to atomicfile to report a failed write.
type uncomplaining struct{ io.Writer }

func (u uncomplaining) Write(data []byte) (int, error) {
	_, _ = u.Writer.Write(data)
	return len(data), nil
}
