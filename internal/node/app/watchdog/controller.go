package watchdog

import (
	"errors"
	"fmt"

	"github.com/xtplan/xtplan/replica"
)

// ErrNoSelection says that a controller leaves source selection to the node.
var ErrNoSelection = errors.New("no selection of its own")

// Controller is a guarded controller. It holds no state between calls.
type Controller struct {
	*worker
	inner    replica.Controller
	selector replica.Selector

	state, input, output []byte
	values, storage      [][]byte
	selected             int
	step, selection      func() error // bound once, so that a call allocates nothing
}

// NewController also gives the initial state.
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
	c.step, c.selection = c.makeStep, c.makeSelection
	initial = make([]byte, task.StateBytes)
	if err := protect(func() error {
		inner.Save(initial)
		return nil
	}); err != nil {
		return nil, nil, errors.Join(fmt.Errorf("its Save %w; is state_bytes: %d enough?", err, task.StateBytes),
			c.Close())
	}
	return c, initial, nil
}

// Execute makes one step from a state. It writes next and output only if it succeeds.
func (c *Controller) Execute(state, input, next, output []byte) error {
	if err := c.claim(); err != nil {
		return err
	}
	copy(c.state, state)
	copy(c.input, input)
	if err := c.do(c.step, c.Call); err != nil {
		return err
	}
	copy(next, c.state)
	copy(output, c.output)
	return nil
}

// makeStep clears what it lends: a controller that leaves bytes unwritten must
// leave the same on every replica.
func (c *Controller) makeStep() error {
	c.inner.Restore(c.state)
	clear(c.output)
	if err := c.inner.Step(c.input, c.output); err != nil {
		return err
	}
	clear(c.state)
	c.inner.Save(c.state)
	return nil
}

// Select gives the controller's own word, which may be any number.
func (c *Controller) Select(state []byte, values [][]byte) (int, error) {
	if c.selector == nil {
		return 0, ErrNoSelection
	}
	if err := c.claim(); err != nil {
		return 0, err
	}
	copy(c.state, state)
	for i, value := range values {
		if c.values[i] = nil; value != nil {
			c.storage[i] = append(c.storage[i][:0], value...)
			c.values[i] = c.storage[i]
		}
	}
	if err := c.do(c.selection, c.Call); err != nil {
		return 0, err
	}
	return c.selected, nil
}

func (c *Controller) makeSelection() (err error) {
	c.inner.Restore(c.state)
	c.selected, err = c.selector.Select(c.values)
	return err
}
