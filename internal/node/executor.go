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

// executor makes a replica's executions. Each starts from the committed state
// and ends in a state of its own, so they can run side by side.
type executor struct {
	committed []byte
	inputs    [][]byte
	results   []result
	lanes     []*lane
	repeat    reduce.Repeat
	spawn     func(core int, work func())
	running   sync.WaitGroup
	cycle     int64
	executed  func(state, output []byte) // may be nil
}

type result struct {
	state, output []byte
	err           error
	took          time.Duration // by the slowest repeat; 0 in virtual time
}

// lane is one core's share of the executions, with a controller of its own.
type lane struct {
	core       int
	controller *watchdog.Controller
	work       func()
	repeats    [][]byte // each a state and then an output
}

func newExecutor(t *task, self int) (*executor, error) {
	e := &executor{
		spawn:  t.node.Spawn,
		repeat: reduce.Repeat{Times: t.shape.Repeats, Quorum: protospec.RepeatQuorum(t.shape.Repeats)},
	}
	if tell := t.node.Executed; tell != nil {
		e.executed = func(state, output []byte) { tell(t.index, e.cycle, state, output) }
	}
	for range t.shape.Executions() {
		e.results = append(e.results, result{
			state: make([]byte, t.sizes.StateBytes), output: make([]byte, t.sizes.OutputBytes),
		})
	}
	lanes := min(max(t.Parallel, 1), len(e.results))
	for i := range lanes {
		controller, initial, err := watchdog.NewController(t.app, t.sizes, t.limits(t.wcet))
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
		l := &lane{core: core, controller: controller}
		l.work = func() { e.work(l, i, lanes) }
		for e.repeat.Times > 1 && len(l.repeats) < e.repeat.Times {
			l.repeats = append(l.repeats, make([]byte, t.sizes.StateBytes+t.sizes.OutputBytes))
		}
		e.lanes = append(e.lanes, l)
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

func (e *executor) work(l *lane, first, stride int) {
	defer e.running.Done()
	for i := first; i < len(e.inputs); i += stride {
		r := &e.results[i]
		switch r.err, r.took = nil, 0; {
		case e.inputs[i] == nil:
		case e.repeat.Times == 1:
			e.execute(l.controller, e.inputs[i], r, r.state, r.output)
		default:
			e.vote(l, e.inputs[i], r)
		}
	}
}

// execute makes one step, and notes in r how it went.
func (e *executor) execute(controller *watchdog.Controller, input []byte, r *result, state, output []byte) {
	var began time.Time
	if controller.Realtime {
		began = time.Now()
	}
	if r.err = controller.Execute(e.committed, input, state, output); controller.Realtime {
		r.took = max(r.took, time.Since(began))
	}
	if r.err == nil && e.executed != nil {
		e.executed(state, output)
	}
}

var errUnrepeatable = errors.New("its repeats gave different results")

// vote takes the result that enough repeats share. An app's failure ends them all.
func (e *executor) vote(l *lane, input []byte, r *result) {
	split := len(r.state)
	agreed, ok := e.repeat.Run(l.repeats, func(i int) []byte {
		if r.err == nil {
			e.execute(l.controller, input, r, l.repeats[i][:split], l.repeats[i][split:])
		}
		return l.repeats[i]
	})
	switch {
	case r.err != nil:
	case !ok:
		r.err = errUnrepeatable
	default:
		copy(r.state, agreed[:split])
		copy(r.output, agreed[split:])
	}
}

// wait returns at once unless an execution has overrun its wcet, and then
// within the controller's limit.
func (e *executor) wait() { e.running.Wait() }

func (e *executor) stuck() bool {
	return slices.ContainsFunc(e.lanes, func(l *lane) bool { return l.controller.Stuck() })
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
