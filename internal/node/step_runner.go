package node

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// stepRunner runs a replica's executions. Each execution starts from the committed
// state and writes to its own result, so they can run in parallel.
type stepRunner struct {
	committed   []byte   // the replica's state
	inputs      [][]byte // by execution; nil where there is nothing to execute
	results     []executionResult
	workers     []*coreWorker
	repeat      reduce.Repeat
	spawn       func(core int, work func())
	running     sync.WaitGroup
	cycle       int64
	onExecution func(state, output []byte) // may be nil
}

type executionResult struct {
	state, output []byte
	err           error
	took          time.Duration // the duration of the slowest repeat; 0 in simulated time
}

// coreWorker runs one core's share of the executions, with its own controller.
type coreWorker struct {
	core       int
	controller *watchdog.Controller
	work       func()
	repeats    [][]byte // one buffer for each repeat: the state, followed by the output
}

func newStepRunner(t *task, self int) (*stepRunner, error) {
	e := &stepRunner{
		spawn:  t.node.Spawn,
		repeat: reduce.Repeat{Times: t.spec.Repeats, Quorum: protospec.RepeatQuorum(t.spec.Repeats)},
	}
	if notify := t.node.OnExecution; notify != nil {
		e.onExecution = func(state, output []byte) { notify(t.index, e.cycle, state, output) }
	}
	for range t.spec.Executions() {
		e.results = append(e.results, executionResult{
			state: make([]byte, t.appTask.StateBytes), output: make([]byte, t.appTask.OutputBytes),
		})
	}
	workers := min(max(t.Parallel, 1), len(e.results))
	for i := range workers {
		controller, initial, err := watchdog.NewController(t.app, t.appTask, t.callLimits(t.wcet))
		if err != nil {
			return nil, err
		}
		t.closeWithNode(controller)
		if i == 0 {
			e.committed = initial
		}
		core := i
		if self < len(t.Cores) && i < len(t.Cores[self]) {
			core = t.Cores[self][i]
		}
		w := &coreWorker{core: core, controller: controller}
		w.work = func() { e.runShare(w, i, workers) }
		for e.repeat.Times > 1 && len(w.repeats) < e.repeat.Times {
			w.repeats = append(w.repeats, make([]byte, t.appTask.StateBytes+t.appTask.OutputBytes))
		}
		e.workers = append(e.workers, w)
	}
	return e, nil
}

func (e *stepRunner) start(cycle int64, inputs [][]byte) {
	e.cycle, e.inputs = cycle, inputs
	e.running.Add(len(e.workers))
	for _, w := range e.workers {
		if e.spawn == nil {
			w.work()
		} else {
			e.spawn(w.core, w.work)
		}
	}
}

// runShare runs the executions first, first+stride, and so on, on one worker.
func (e *stepRunner) runShare(w *coreWorker, first, stride int) {
	defer e.running.Done()
	for i := first; i < len(e.inputs); i += stride {
		r := &e.results[i]
		r.err, r.took = nil, 0
		switch {
		case e.inputs[i] == nil:
		case e.repeat.Times == 1:
			e.execute(w.controller, e.inputs[i], r, r.state, r.output)
		default:
			e.executeRepeatedly(w, e.inputs[i], r)
		}
	}
}

// execute runs one step of the controller, and stores its error and duration in r.
func (e *stepRunner) execute(controller *watchdog.Controller, input []byte, r *executionResult, state, output []byte) {
	var began time.Time
	if e.spawn != nil {
		began = time.Now()
	}
	r.err = controller.Execute(e.committed, input, state, output)
	if e.spawn != nil {
		r.took = max(r.took, time.Since(began), time.Nanosecond)
	}
	if r.err == nil && e.onExecution != nil {
		e.onExecution(state, output)
	}
}

var errRepeatsDiffer = errors.New("its repeats gave different results")

// executeRepeatedly repeats an execution, and keeps the result that a quorum of the
// repeats gave. After an error from the app, the remaining repeats are skipped.
func (e *stepRunner) executeRepeatedly(w *coreWorker, input []byte, r *executionResult) {
	split := len(r.state)
	agreed, ok := e.repeat.Run(w.repeats, func(i int) []byte {
		if r.err == nil {
			e.execute(w.controller, input, r, w.repeats[i][:split], w.repeats[i][split:])
		}
		return w.repeats[i]
	})
	switch {
	case r.err != nil:
	case !ok:
		r.err = errRepeatsDiffer
	default:
		copy(r.state, agreed[:split])
		copy(r.output, agreed[split:])
	}
}

// wait blocks until all executions have ended. That takes no time unless one has
// overrun its wcet, and then no longer than the watchdog's timeout.
func (e *stepRunner) wait() { e.running.Wait() }

// slowestStep returns how long the slowest step of the last executions took. It is 0 in simulated time.
func (e *stepRunner) slowestStep() (took time.Duration) {
	for i := range e.inputs {
		took = max(took, e.results[i].took)
	}
	return took
}

// stuck reports whether a controller is still inside a call that timed out.
func (e *stepRunner) stuck() bool {
	return slices.ContainsFunc(e.workers, func(w *coreWorker) bool { return w.controller.Stuck() })
}

// commit makes one execution's state the replica's state, and returns that execution's output.
func (e *stepRunner) commit(execution int) (output []byte, err error) {
	r := &e.results[execution]
	if r.err != nil {
		return nil, r.err
	}
	e.committed, r.state = r.state, e.committed
	return r.output, nil
}
