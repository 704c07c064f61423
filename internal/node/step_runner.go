package node

import (
	"errors"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// minSlot keeps a tiny wcet from making every step overdue: waking a thread can take this long.
const minSlot = 500 * time.Microsecond

// stepRunner runs a replica's executions. Each starts from the committed state, and has its
// own controller and result. So they can run in parallel, and one that hangs holds up no other.
type stepRunner struct {
	committed []byte // the replica's state
	// base is the state from which this cycle's executions start. If they are eager it
	// is a copy, because one may be committed before another has started.
	base       []byte
	executions []*execution
	// chooser screens, ranks, selects and fuses. It is the only execution's controller, unless they are eager.
	chooser *watchdog.Controller
	workers []coreWorker
	eager   bool
	// slot is how long a core waits for a step before it goes on to its next work. If it
	// is 0, the core waits until the step times out.
	slot        time.Duration
	repeat      reduce.Repeat
	spawn       func(core int, work func())
	cycle       int64
	onExecution func(state, output []byte) // may be nil

	newController func() (*watchdog.Controller, []byte, error)
	background    func(work func())
}

// execution is one of a cycle's executions. While it is running, it belongs to its core.
type execution struct {
	controller *watchdog.Controller // nil while it is being replaced
	replacement

	input         []byte // nil if there is nothing to execute
	state, output []byte
	repeats       [][]byte // one buffer for each repeat: the state, followed by the output
	stepsDone     int
	stepBegan     time.Time
	err           error
	took          time.Duration // the duration of the slowest repeat; 0 in simulated time

	running bool          // it has been started, and nothing has been received from ended
	ended   chan struct{} // signals that the core is done with it
}

// coreWorker runs one core's share of the executions.
type coreWorker struct {
	core int
	work func()
}

func newStepRunner(t *task, self int) (*stepRunner, error) {
	limits := t.callLimits(t.wcet)
	e := &stepRunner{
		eager:      t.spec.Eager(),
		spawn:      t.node.Spawn,
		repeat:     reduce.Repeat{Times: t.spec.Repeats, Quorum: protospec.RepeatQuorum(t.spec.Repeats)},
		background: func(work func()) { work() },
		newController: func() (*watchdog.Controller, []byte, error) {
			return watchdog.NewController(t.app, t.appTask, limits)
		},
	}
	if e.spawn != nil && t.node.Background != nil {
		e.background = t.node.Background
	}
	if e.eager && limits.Realtime {
		e.slot = max(t.wcet, minSlot)
	}
	if notify := t.node.OnExecution; notify != nil {
		e.onExecution = func(state, output []byte) { notify(t.index, e.cycle, state, output) }
	}
	if err := e.createExecutions(t); err != nil {
		return nil, err
	}
	workers := min(max(t.Parallel, 1), len(e.executions))
	for i := range workers {
		core := i
		if self < len(t.Cores) && i < len(t.Cores[self]) {
			core = t.Cores[self][i]
		}
		e.workers = append(e.workers, coreWorker{core, func() { e.runShare(i, workers) }})
	}
	return e, nil
}

func (e *stepRunner) createExecutions(t *task) (err error) {
	if e.chooser, e.committed, err = e.newController(); err != nil {
		return err
	}
	t.closeWithNode(e.chooser)
	if e.eager && e.chooser.Fuses() && t.source == nil {
		return ErrCannotFuse
	}
	for range t.spec.Executions() {
		x := &execution{
			controller: e.chooser,
			state:      make([]byte, t.appTask.StateBytes),
			output:     make([]byte, t.appTask.OutputBytes),
			ended:      make(chan struct{}, 1),
		}
		for e.repeat.Times > 1 && len(x.repeats) < e.repeat.Times {
			x.repeats = append(x.repeats, make([]byte, t.appTask.StateBytes+t.appTask.OutputBytes))
		}
		if e.eager {
			if x.controller, _, err = e.newController(); err != nil {
				return err
			}
			t.closeWithNode(x)
		}
		e.executions = append(e.executions, x)
	}
	return nil
}

// start begins a cycle's executions. Those of the previous cycle must have been waited for.
func (e *stepRunner) start(cycle int64, inputs [][]byte) {
	e.cycle = cycle
	if e.eager {
		e.base = append(e.base[:0], e.committed...)
	} else {
		e.base = e.committed
	}
	for i, x := range e.executions {
		x.input, x.running = inputs[i], true
		x.err, x.took, x.stepsDone = nil, 0, 0
	}
	for _, w := range e.workers {
		if e.spawn == nil {
			w.work()
		} else {
			e.spawn(w.core, w.work)
		}
	}
}

// runShare runs the executions first, first+stride, and so on.
func (e *stepRunner) runShare(first, stride int) {
	for i := first; i < len(e.executions); i += stride {
		x := e.executions[i]
		if x.input != nil {
			e.execute(x, e.slot)
			e.prepareReplacement(x)
		}
		x.ended <- struct{}{}
	}
}

var errRepeatsDiffer = errors.New("its repeats gave different results")

// execute runs or resumes an execution. With repeats, it keeps the result that a quorum of
// them gave. After an error from the app, the remaining repeats are skipped.
func (e *stepRunner) execute(x *execution, slot time.Duration) {
	if e.repeat.Times == 1 {
		e.step(x, slot, x.state, x.output)
		return
	}
	split := len(x.state)
	for x.stepsDone < e.repeat.Times {
		buffer := x.repeats[x.stepsDone]
		if e.step(x, slot, buffer[:split], buffer[split:]); x.err != nil {
			return
		}
	}
	agreed, ok := e.repeat.Run(x.repeats, func(i int) []byte { return x.repeats[i] })
	if !ok {
		x.err = errRepeatsDiffer
		return
	}
	copy(x.state, agreed[:split])
	copy(x.output, agreed[split:])
}

// step runs one step of the controller, or resumes one that is overdue. It stores the error and the duration in x.
func (e *stepRunner) step(x *execution, slot time.Duration, state, output []byte) {
	resumes := x.overdue()
	if resumes {
		x.err = x.controller.Resume(e.slot, state, output)
	} else {
		if e.spawn != nil {
			x.stepBegan = time.Now()
		}
		x.err = x.controller.ExecuteWithin(slot, e.base, x.input, state, output)
	}
	if resumes && x.err == nil {
		x.took = max(x.took, x.controller.ReturnedAt().Sub(x.stepBegan))
	} else if e.spawn != nil {
		x.took = max(x.took, time.Since(x.stepBegan), time.Nanosecond)
	}
	if x.err != nil {
		return
	}
	x.stepsDone++
	if e.onExecution != nil {
		e.onExecution(state, output)
	}
}

func (x *execution) overdue() bool { return errors.Is(x.err, watchdog.ErrOverdue) }

// wait blocks until the execution's core is done with it.
func (x *execution) wait() {
	if x.running {
		<-x.ended
		x.running = false
	}
}

// hasEnded reports, without blocking, whether the execution's result may be read.
func (x *execution) hasEnded() bool {
	if len(x.ended) > 0 {
		x.wait()
	}
	return !x.running
}

// wait blocks until the cores are done with all executions. That takes no time unless
// one has overrun its wcet, and then no longer than its slot or the watchdog's timeout.
func (e *stepRunner) wait() {
	for _, x := range e.executions {
		x.wait()
	}
}

// slowestStep returns how long the slowest step took, of the executions that have ended. It is 0 in simulated time.
func (e *stepRunner) slowestStep() (took time.Duration) {
	for _, x := range e.executions {
		if x.hasEnded() {
			took = max(took, x.took)
		}
	}
	return took
}

// stuck reports whether calls that timed out keep the replica from choosing an input, or from executing on any.
func (e *stepRunner) stuck() bool {
	canExecute := func(x *execution) bool { return !x.hasEnded() || x.controller != nil && !x.controller.Stuck() }
	return e.chooser.Stuck() || !slices.ContainsFunc(e.executions, canExecute)
}

// commit waits for one execution alone, makes its state the replica's state, and returns its output.
func (e *stepRunner) commit(index int) (output []byte, err error) {
	x := e.executions[index]
	x.wait()
	if x.overdue() {
		e.execute(x, 0)
	}
	if x.err != nil {
		return nil, x.err
	}
	e.committed, x.state = x.state, e.committed
	return x.output, nil
}
