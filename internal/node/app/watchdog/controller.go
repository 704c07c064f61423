package watchdog

import (
	"errors"
	"fmt"

	"github.com/xtplan/xtplan/replica"
)

// ErrNoSelection means that a controller has no Select method, so the node selects the sensor value.
var ErrNoSelection = errors.New("no selection of its own")

// Controller wraps an app's controller with a watchdog. It keeps no state between calls.
type Controller struct {
	*worker
	inner    replica.Controller
	selector replica.Selector

	state, input, output []byte
	values, storage      [][]byte
	selected             int
	step, selection      func() error // bound once, so that a call allocates nothing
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
	if err := c.acquireBuffers(); err != nil {
		return err
	}
	copy(c.state, state)
	copy(c.input, input)
	if err := c.runCall(c.step, c.Call); err != nil {
		return err
	}
	copy(next, c.state)
	copy(output, c.output)
	return nil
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

// Select returns the index that the app selects. The caller must check that it is in range.
func (c *Controller) Select(state []byte, values [][]byte) (int, error) {
	if c.selector == nil {
		return 0, ErrNoSelection
	}
	if err := c.acquireBuffers(); err != nil {
		return 0, err
	}
	copy(c.state, state)
	for i, value := range values {
		c.values[i] = nil
		if value != nil {
			c.storage[i] = append(c.storage[i][:0], value...)
			c.values[i] = c.storage[i]
		}
	}
	if err := c.runCall(c.selection, c.Call); err != nil {
		return 0, err
	}
	return c.selected, nil
}

func (c *Controller) callSelect() (err error) {
	c.inner.Restore(c.state)
	c.selected, err = c.selector.Select(c.values)
	return err
}
