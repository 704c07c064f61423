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

// describeTask returns the description of a task that its app is given.
func describeTask(t *topology.Task) replica.Task {
	return replica.Task{Name: t.Name, Period: t.Period, Sensors: max(1, len(t.Sensors)),
		SensorBytes: t.SensorBytes, OutputBytes: t.OutputBytes, StateBytes: t.StateBytes}
}

// TryApp finds a task's app and tries its controller once on zeros, so that wrong sizes are found before a
// run. It reports whether the app fuses. It creates no sensor or actuator, because those have side effects.
func TryApp(apps Apps, taskDef *topology.Task) (fuses bool, err error) {
	app, err := apps.Task(taskDef.App)
	if err != nil {
		return false, err
	}
	task, hasSensors := describeTask(taskDef), taskDef.After == ""
	c, state, err := watchdog.NewController(app, task, watchdog.Limits{Call: taskDef.WCET + simulatedCallTimeout})
	if err != nil {
		return false, fmt.Errorf("app %q: %w", app.Name(), err)
	}
	defer c.Close() //nolint:errcheck // the run's own controllers will report the same error
	if call, err := tryOnZeros(c, task, state, hasSensors); err != nil {
		return false, fmt.Errorf("app %q: a trial %s on zeros, "+
			"with sensor_bytes: %d, output_bytes: %d and state_bytes: %d, failed: %w",
			app.Name(), call, task.SensorBytes, task.OutputBytes, task.StateBytes, err)
	}
	return hasSensors && c.Fuses(), nil
}

// tryOnZeros makes each call that a controller offers, and returns the name and error of the first that fails.
func tryOnZeros(c *watchdog.Controller, task replica.Task, state []byte, hasSensors bool) (call string, err error) {
	zeros := make([]byte, task.SensorBytes)
	if hasSensors && c.Screens() {
		if _, err := c.Screen(state, zeros); err != nil {
			return "screen", err
		}
	}
	if hasSensors && c.Ranks() {
		if _, err := c.Rank(zeros); err != nil {
			return "rank", err
		}
	}
	if hasSensors && c.Fuses() {
		values := slices.Repeat([][]byte{zeros}, task.Sensors)
		if _, err := c.Fuse(state, values, make([]byte, task.SensorBytes)); err != nil {
			return "fuse", err
		}
	}
	return "step", c.Execute(state, zeros, state, make([]byte, task.OutputBytes))
}

// AppStartupTime returns how long a plan's apps get to start up before the first cycle.
// An app may have to open a device or load an interpreter.
func AppStartupTime(p *plan.Plan) time.Duration {
	if slices.ContainsFunc(p.Topology.Tasks, func(t topology.Task) bool { return t.App != "" }) ||
		slices.ContainsFunc(p.Topology.Jobs, func(j topology.Job) bool { return j.App != "" }) {
		return 2 * time.Second
	}
	return 0
}

// simulatedCallTimeout is in wall-clock time. An app's call takes no simulated time,
// so this timeout only ends a call that hangs.
const simulatedCallTimeout = time.Second

// callLimits returns the watchdog's limits for an app's call with the given planned duration.
// On a real host, a call may delay the node's other tasks by at most the shortest period.
func (t *task) callLimits(planned time.Duration) watchdog.Limits {
	_, trusted := t.app.(builtin.App)
	switch {
	case trusted:
		return watchdog.Limits{}
	case t.node.Spawn == nil:
		return watchdog.Limits{Call: planned + simulatedCallTimeout}
	}
	return watchdog.Limits{Call: planned + t.node.Run.Tick(), Realtime: true}
}

// causeOf converts an app's error to the cause that the run record stores.
func causeOf(err error) string {
	switch {
	case errors.Is(err, watchdog.ErrTimeout):
		return record.CauseAppTimeout
	case errors.Is(err, errRepeatsDiffer):
		return record.CauseRepeats
	case errors.Is(err, watchdog.ErrPanic):
		return record.CauseAppPanic
	}
	return record.CauseAppError
}

// warningKey identifies the warnings that are given only once.
type warningKey struct{ call, cause string }

// warnOnce warns the user about a failed call to the app, once for each call and cause.
func (t *task) warnOnce(call string, cycle int64, err error) {
	key := warningKey{call, causeOf(err)}
	if t.node.Warn != nil && !slices.Contains(t.warned, key) {
		t.warned = append(t.warned, key)
		t.node.Warn(fmt.Sprintf("task %q, cycle %d: %s of app %q: %v", t.Name, cycle, call, t.app.Name(), err))
	}
}

// rankFunc wraps the app's Rank method so that a panic becomes a warning. It returns
// nil if the app does not order its values.
func (t *task) rankFunc() func([]byte) float64 {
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
			t.warnOnce("rank", max(0, int64((t.node.Host.Now()-t.cycleZeroStart)/t.Period)), err)
			rank = math.NaN()
		}
		return record.Finite(rank)
	}
}

// Close implements Runner.
func (n *Node) Close() {
	for _, r := range n.replicas {
		r.stepRunner.wait()
	}
	for _, plugin := range n.plugins {
		if plugin.Stop != nil {
			plugin.Stop()
		}
	}
	for _, part := range slices.Backward(n.appParts) {
		if err := part.Close(); err != nil && n.Warn != nil {
			n.Warn(fmt.Sprintf("close an app: %v", err))
		}
	}
	n.appParts = nil
}

// closeWithNode registers an app's sensor, controller or actuator, which Node.Close then closes.
func (t *task) closeWithNode(part io.Closer) { t.node.appParts = append(t.node.appParts, part) }
