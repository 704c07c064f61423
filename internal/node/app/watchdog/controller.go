package watchdog

import (
	"errors"
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/node/app/fields"
	"github.com/xtplan/xtplan/replica"
)

// Controller wraps an app's controller with a watchdog. It keeps no state between calls.
type Controller struct {
	*worker
	// Fields is what the app declares of its sensor values.
	Fields   []fields.Field
	inner    replica.Controller
	selector replica.Selector
	options  Options

	state, input, output []byte
	values, storage      [][]byte
	selected             int
	accepted             bool
	rank                 float64
	// The calls are bound once, so that making one allocates nothing.
	step, selection, screen, fusion, ranking func() error
}

// NewController creates an app's controller, and returns it with its initial state.
func NewController(app replica.App, task replica.Task, limits Limits) (c *Controller, initial []byte, err error) {
	inner, err := Build(func() (replica.Controller, error) { return app.Controller(task) })
	if err != nil {
		return nil, nil, err
	}
	c = &Controller{
		worker:  newWorker(inner, limits),
		inner:   inner,
		state:   make([]byte, task.StateBytes),
		input:   make([]byte, task.SensorBytes),
		output:  make([]byte, task.OutputBytes),
		values:  make([][]byte, task.Sensors),
		storage: make([][]byte, task.Sensors),
	}
	c.selector, _ = inner.(replica.Selector)
	c.step, c.selection = c.callStep, c.callSelect
	c.screen, c.fusion, c.ranking = c.callScreen, c.callFuse, c.callRank
	if c.options, c.Fields, err = optionsOf(app, task, inner); err != nil {
		return nil, nil, errors.Join(err, c.Close())
	}
	initial = make([]byte, task.StateBytes)
	if err := callAndRecover(func() error {
		inner.Save(initial)
		return nil
	}); err != nil {
		err = fmt.Errorf("its Save %w; is state_bytes: %d enough?", err, task.StateBytes)
		return nil, nil, errors.Join(err, c.Close())
	}
	return c, initial, nil
}

// Execute runs one step from the given state. It writes next and output only if the step succeeds.
func (c *Controller) Execute(state, input, next, output []byte) error {
	return c.ExecuteWithin(0, state, input, next, output)
}

// ExecuteWithin is like Execute, but returns ErrOverdue if the step takes longer than a slot that is not 0.
func (c *Controller) ExecuteWithin(slot time.Duration, state, input, next, output []byte) error {
	if err := c.load(state, input); err != nil {
		return err
	}
	if slot > 0 {
		return c.unload(c.runCallWithin(c.step, slot), next, output)
	}
	return c.unload(c.runCall(c.step, c.Call), next, output)
}

// Resume waits for the step that overran the given slot, until it times out. No other call may come between.
func (c *Controller) Resume(slot time.Duration, next, output []byte) error {
	return c.unload(c.resumeCall(slot), next, output)
}

// load copies a call's arguments to the controller's buffers.
func (c *Controller) load(state, input []byte) error {
	if err := c.acquireBuffers(); err != nil {
		return err
	}
	copy(c.state, state)
	copy(c.input, input)
	return nil
}

// unload copies the results of a step that ended without an error.
func (c *Controller) unload(err error, next, output []byte) error {
	if err == nil {
		copy(next, c.state)
		copy(output, c.output)
	}
	return err
}

// callStep zeroes the buffers before the app writes to them, so that any bytes which
// the app leaves unwritten are the same on every replica.
func (c *Controller) callStep() error {
	c.inner.Restore(c.state)
	clear(c.output)
	if err := c.inner.Step(c.input, c.output); err != nil {
		return err
	}
	clear(c.state)
	c.inner.Save(c.state)
	return nil
}
