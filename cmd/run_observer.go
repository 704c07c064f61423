package cmd

import (
	"cmp"
	"errors"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// runObserver receives a run's events. It shows progress, writes the record and feeds the checker.
type runObserver struct {
	c        *cobra.Command
	topo     *topology.Topology
	file     io.Writer
	run      *record.Run
	checker  *checker.Checker
	writer   *record.Writer
	progress *progress
	// writeErr joins the errors from writing the run's output files.
	writeErr error
}

// begin is called when the run starts. It returns the callback for the run's events.
func (o *runObserver) begin(run *record.Run) func(*record.Event) {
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

// maxEventDelay is how long after its cycle an agent's event may still arrive.
const maxEventDelay = time.Minute

// advanceTo lets the checker finish the cycles that can get no more events, and updates the progress line.
func (o *runObserver) advanceTo(now time.Duration) {
	if o.run.Fabric == record.Simulator {
		o.checker.CheckUntil(now - 2*o.run.LongestPeriod())
	} else {
		o.checker.CheckUntil(now - maxEventDelay - 2*o.run.LongestPeriod())
	}
	cycle := int64((now - o.run.Start) / o.run.Tick())
	o.progress.updateCount("cycle", min(max(0, cycle), o.run.Cycles), o.run.Cycles)
}

// runAndReport calls fabric to execute the run, and then prints the report.
func (f *runFlags) runAndReport(c *cobra.Command, p *plan.Plan, fabric func(*runObserver) (record.End, error)) error {
	o := &runObserver{c: c, topo: p.Topology, progress: newProgress(c)}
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
	return cmp.Or(o.writeErr, printReport(c, o.checker.Finish(end), format, "-"))
}

// withFile calls work with a file that is kept only if work succeeds, or with nil if path is
// empty. A write error goes to o.writeErr, so that a full disk does not prevent the report.
func (o *runObserver) withFile(path string, work func(io.Writer) error) error {
	if path == "" {
		return work(nil)
	}
	var began bool
	var workErr error
	err := emitFile(o.c, path, func(w io.Writer) error {
		began, workErr = true, work(errorIgnoringWriter{w})
		return workErr
	})
	if !began {
		return err
	}
	o.writeErr = errors.Join(o.writeErr, err)
	return workErr
}

// errorIgnoringWriter hides write errors from the run. atomicfile still reports them at the end.
type errorIgnoringWriter struct{ io.Writer }

func (w errorIgnoringWriter) Write(data []byte) (int, error) {
	_, _ = w.Writer.Write(data)
	return len(data), nil
}
