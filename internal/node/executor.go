package node

import (
	"slices"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/guard"
)

// executor makes a replica's executions. Each starts from the committed state
// and ends in a state of its own, so they can run side by side.
type executor struct {
	committed []byte
	inputs    [][]byte
	results   []result
	lanes     []lane
	spawn     func(core int, work func())
	running   sync.WaitGroup
	cycle     int64
	executed  func(state, output []byte) // may be nil
}

type result struct {
	state, output []byte
	err           error
	took          time.Duration // 0 in virtual time
}

// lane is one core's share of the executions, with a controller of its own.
type lane struct {
	core       int
	controller *guard.Controller
	work       func()
}

func newExecutor(t *task, self int) (*executor, error) {
	e := &executor{spawn: t.node.Spawn}
	if tell := t.node.Executed; tell != nil {
		e.executed = func(state, output []byte) { tell(t.index, e.cycle, state, output) }
	}
	for range t.shape.Executions() {
		e.results = append(e.results, result{state: make([]byte, t.sizes.StateBytes), output: make([]byte, t.sizes.OutputBytes)})
	}
	lanes := min(max(t.Parallel, 1), len(e.results))
	for i := range lanes {
		controller, initial, err := guard.NewController(t.app, t.sizes, t.limits(t.wcet))
		if err != nil {
			return nil, err
		}
		if t.own(controller); i == 0 {
			e.committed = initial
		}
		core := i
		if self < len(t.Cores) && i < len(t.Cores[self]) {
			core = t.Cores[self][i]
		}
		e.lanes = append(e.lanes, lane{core, controller, func() { e.work(controller, i, lanes) }})
	}
	return e, nil
}

func (e *executor) start(cycle int64, inputs [][]byte) {
	e.cycle, e.inputs = cycle, inputs
	e.running.Add(len(e.lanes))
	for _, l := range e.lanes {
		if e.spawn == nil {
			l.work()
		} else {
			e.spawn(l.core, l.work)
		}
	}
}

func (e *executor) work(controller *guard.Controller, first, stride int) {
	defer e.running.Done()
	for i := first; i < len(e.inputs); i += stride {
		r := &e.results[i]
		if r.err, r.took = nil, 0; e.inputs[i] == nil {
			continue
		}
		var began time.Time
		if controller.Realtime {
			began = time.Now()
		}
		if r.err = controller.Execute(e.committed, e.inputs[i], r.state, r.output); controller.Realtime {
			r.took = time.Since(began)
		}
		if r.err == nil && e.executed != nil {
			e.executed(r.state, r.output)
		}
	}
}

// wait returns at once unless an execution has overrun its wcet, and then
// within the controller's limit.
func (e *executor) wait() { e.running.Wait() }

func (e *executor) stuck() bool {
	return slices.ContainsFunc(e.lanes, func(l lane) bool { return l.controller.Stuck() })
}

// commit makes one execution's state the replica's, and gives its output.
func (e *executor) commit(execution int) (output []byte, err error) {
	r := &e.results[execution]
	if r.err != nil {
		return nil, r.err
	}
	e.committed, r.state = r.state, e.committed
	return r.output, nil
}
