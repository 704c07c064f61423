package watchdog

import "errors"

// This file has the calls by which a controller chooses its input.

// ErrNoSelection means that a controller has no Select method, so the node selects the sensor value.
var ErrNoSelection = errors.New("no selection of its own")

// Screens reports whether Screen may be called.
func (c *Controller) Screens() bool { return c.options.Screen != nil }

// Fuses reports whether Fuse may be called.
func (c *Controller) Fuses() bool { return c.options.Fuse != nil }

// Ranks reports whether Rank may be called.
func (c *Controller) Ranks() bool { return c.options.Rank != nil }

// Screen reports whether the app accepts a value.
func (c *Controller) Screen(state, value []byte) (bool, error) {
	if err := c.load(state, value); err != nil {
		return false, err
	}
	if err := c.runCall(c.screen, c.Call); err != nil {
		return false, err
	}
	return c.accepted, nil
}

func (c *Controller) callScreen() (err error) {
	c.inner.Restore(c.state)
	c.accepted, err = c.options.Screen(c.input)
	return err
}

// Rank returns the number by which the app sorts a value.
func (c *Controller) Rank(value []byte) (float64, error) {
	if err := c.load(nil, value); err != nil {
		return 0, err
	}
	if err := c.runCall(c.ranking, c.Call); err != nil {
		return 0, err
	}
	return c.rank, nil
}

func (c *Controller) callRank() (err error) {
	c.rank, err = c.options.Rank(c.input)
	return err
}

// Select returns the index that the app selects. The caller must check that it is in range.
func (c *Controller) Select(state []byte, values [][]byte) (int, error) {
	if c.selector == nil {
		return 0, ErrNoSelection
	}
	if err := c.runOnValues(c.selection, state, values); err != nil {
		return 0, err
	}
	return c.selected, nil
}

func (c *Controller) callSelect() (err error) {
	c.inner.Restore(c.state)
	c.selected, err = c.selector.Select(c.values)
	return err
}

// Fuse writes the app's input, unless the app skips the cycle.
func (c *Controller) Fuse(state []byte, values [][]byte, input []byte) (bool, error) {
	if err := c.runOnValues(c.fusion, state, values); err != nil || !c.accepted {
		return false, err
	}
	copy(input, c.input)
	return true, nil
}

func (c *Controller) callFuse() (err error) {
	c.inner.Restore(c.state)
	clear(c.input)
	c.accepted, err = c.options.Fuse(c.values, c.input)
	return err
}

func (c *Controller) runOnValues(call func() error, state []byte, values [][]byte) error {
	if err := c.load(state, nil); err != nil {
		return err
	}
	for i, value := range values {
		c.values[i] = nil
		if value != nil {
			c.storage[i] = append(c.storage[i][:0], value...)
			c.values[i] = c.storage[i]
		}
	}
	return c.runCall(call, c.Call)
}
