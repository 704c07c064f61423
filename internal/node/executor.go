package node

import (
	"sync"

	"github.com/xtplan/xtplan/replica"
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
}

type result struct{ input, state, output []byte }

// lane is one core's share of the executions, with a controller of its own.
type lane struct {
	core int
	work func()
}

func newExecutor(t *task, self int) (*executor, error) {
	e := &executor{committed: make([]byte, t.sizes.StateBytes), spawn: t.node.Spawn}
	for range t.shape.Executions() {
		e.results = append(e.results, result{make([]byte, t.sizes.SensorBytes), make([]byte, t.sizes.StateBytes), make([]byte, t.sizes.OutputBytes)})
	}
	lanes := min(max(t.Parallel, 1), len(e.results))
	for i := range lanes {
		controller, err := t.app.Controller(t.sizes)
		if err != nil {
			return nil, err
		}
		if i == 0 {
			controller.Save(e.committed)
		}
		core := i
		if self < len(t.Cores) && i < len(t.Cores[self]) {
			core = t.Cores[self][i]
		}
		e.lanes = append(e.lanes, lane{core, func() { e.work(controller, i, lanes) }})
	}
	return e, nil
}

func (e *executor) start(inputs [][]byte) {
	e.inputs = inputs
	e.running.Add(len(e.lanes))
	for _, l := range e.lanes {
		if e.spawn == nil {
			l.work()
		} else {
			e.spawn(l.core, l.work)
		}
	}
}

func (e *executor) work(controller replica.Controller, first, stride int) {
	defer e.running.Done()
	for i := first; i < len(e.inputs); i += stride {
		if e.inputs[i] != nil {
			// A controller that leaves bytes unwritten must leave the same on every replica.
			clear(e.results[i].output)
			clear(e.results[i].state)
			controller.Restore(e.committed)
			copy(e.results[i].input, e.inputs[i]) // the controller may write to it, while the protocol sends its own
			controller.Step(e.results[i].input, e.results[i].output)
			controller.Save(e.results[i].state)
		}
	}
}

// wait returns at once unless an execution has overrun its wcet.
func (e *executor) wait() { e.running.Wait() }

// commit makes one execution's state the replica's, and gives its output.
func (e *executor) commit(execution int) (output []byte) {
	r := &e.results[execution]
	e.committed, r.state = r.state, e.committed
	return r.output
}
