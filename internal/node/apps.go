package node

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

func describe(t *topology.Task) replica.Task {
	return replica.Task{Name: t.Name, Period: t.Period, Sensors: len(t.Sensors),
		SensorBytes: t.SensorBytes, OutputBytes: t.OutputBytes, StateBytes: t.StateBytes}
}

// TryApp finds a task's app and executes its controller once, on zeros, so that
// wrong sizes show before a run. It makes no sensor or actuator, as those have effects.
func TryApp(apps Apps, source *topology.Task) error {
	app, err := apps.Task(source.App)
	if err != nil {
		return err
	}
	task := describe(source)
	c, state, err := watchdog.NewController(app, task, watchdog.Limits{Call: source.WCET + virtualPatience})
	if err != nil {
		return fmt.Errorf("app %q: %w", app.Name(), err)
	}
	defer c.Close() //nolint:errcheck // the run's own controllers will say the same
	if err := c.Execute(state, make([]byte, task.SensorBytes), state, make([]byte, task.OutputBytes)); err != nil {
		return fmt.Errorf("app %q: a trial step on zeros, with sensor_bytes: %d, output_bytes: %d and state_bytes: "+
			"%d, failed: %w",
			app.Name(), task.SensorBytes, task.OutputBytes, task.StateBytes, err)
	}
	return nil
}

// StartTime is what a plan's apps are given to make their parts, which may mean
// opening a device or loading an interpreter.
func StartTime(p *plan.Plan) time.Duration {
	if slices.ContainsFunc(p.Topology.Tasks, func(t topology.Task) bool { return t.App != "" }) ||
		slices.ContainsFunc(p.Topology.Jobs, func(j topology.Job) bool { return j.App != "" }) {
		return 2 * time.Second
	}
	return 0
}

// virtualPatience is real time. In virtual time a call takes none, so the limit
// is only there to end one that hangs.
const virtualPatience = time.Second

// limits let a call hold up the node's other tasks for one shortest period at most.
func (t *task) limits(planned time.Duration) watchdog.Limits {
	_, trusted := t.app.(builtin.App)
	switch {
	case trusted:
		return watchdog.Limits{}
	case t.node.Spawn == nil:
		return watchdog.Limits{Call: planned + virtualPatience}
	}
	return watchdog.Limits{Call: planned + t.node.Run.Tick(), Realtime: true}
}

func causeOf(err error) string {
	switch {
	case errors.Is(err, watchdog.ErrTimeout):
		return record.CauseAppTimeout
	case errors.Is(err, errUnrepeatable):
		return record.CauseRepeats
	case errors.Is(err, watchdog.ErrPanic):
		return record.CauseAppPanic
	}
	return record.CauseAppError
}

// complain tells the user of the first failure of each kind in each call.
func (t *task) complain(call string, cycle int64, err error) {
	kind := [2]string{call, causeOf(err)}
	if t.node.Warn != nil && !slices.Contains(t.complaints, kind) {
		t.complaints = append(t.complaints, kind)
		t.node.Warn(fmt.Sprintf("task %q, cycle %d: %s of app %q: %v", t.Name, cycle, call, t.app.Name(), err))
	}
}

// ranking is nil if the app gives no order.
func (t *task) ranking() func([]byte) float64 {
	ordered, ok := t.app.(replica.Ordered)
	if !ok {
		return nil
	}
	try := func(value []byte) (rank float64, err error) {
		defer watchdog.Recover(&err)
		return ordered.Rank(value), nil
	}
	return func(value []byte) float64 {
		rank, err := try(value)
		if err != nil {
			t.complain("rank", max(0, int64((t.node.Host.Now()-t.zero)/t.Period)), err)
			rank = math.NaN()
		}
		return record.Finite(rank)
	}
}

// Close implements Runner.
func (n *Node) Close() {
	for _, r := range n.replicas {
		r.executor.wait()
	}
	for _, plugin := range n.plugins {
		if plugin.Stop != nil {
			plugin.Stop()
		}
	}
	for _, part := range slices.Backward(n.parts) {
		if err := part.Close(); err != nil && n.Warn != nil {
			n.Warn(fmt.Sprintf("close an app: %v", err))
		}
	}
	n.parts = nil
}

func (t *task) own(part io.Closer) { t.node.parts = append(t.node.parts, part) }
