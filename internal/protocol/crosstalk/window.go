// Package crosstalk is the replica's side of CrossTalk (Loveless et al., 2023).
// The routes of Protocol 1 give every correct replica the same set of frames,
// so agreement needs only a rule that depends on nothing but that set.
package crosstalk

import (
	"bytes"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol"
)

// Window collects one sensor's frames that were stamped inside one acceptance window.
type Window struct{ channels []channel }

// channel is the paper's W_ij, reduced to what Protocol 2 needs: whether
// it holds exactly one message, and which.
type channel struct {
	protocol.Assembly
	conflict bool
}

// NewWindow makes a window for a sensor that sends size bytes on each plane.
func NewWindow(planes, size int) *Window {
	w := &Window{channels: make([]channel, planes)}
	for i := range w.channels {
		w.channels[i].Assembly = protocol.NewAssembly(size)
	}
	return w
}

// Add accepts a frame of the channel that the sensor sends on that plane.
func (w *Window) Add(plane int, f *fragment.Fragment) bool {
	c := &w.channels[plane]
	if !c.Fits(f) {
		return false
	}
	held := c.Held(f)
	if held == nil {
		return c.Store(f)
	}
	c.conflict = c.conflict || !bytes.Equal(held, f.Data)
	return false
}

// Message is Protocol 2's decision: the message of the last plane whose channel
// carried exactly one. It depends only on the set of frames added, never on
// their order or on how many copies arrived.
func (w *Window) Message() []byte {
	for i := len(w.channels) - 1; i >= 0; i-- {
		if c := &w.channels[i]; !c.conflict && c.Message() != nil {
			return c.Message()
		}
	}
	return nil
}

// Settled reports whether Message is already what it will be at the close, at every correct replica.
// lastPlane is the last plane on which the sensor has a channel. The answer holds only behind a gate
// that admits one message's frames, because only then can no conflicting frame follow a whole message.
func (w *Window) Settled(lastPlane int) bool {
	c := &w.channels[lastPlane]
	return !c.conflict && c.Message() != nil
}

// Overturned reports whether Message has changed since the window was settled. Behind a gate it cannot.
func (w *Window) Overturned(lastPlane int) bool {
	now := w.Message()
	return now == nil || !bytes.Equal(now, w.channels[lastPlane].Message())
}

// Reset opens the window for the next cycle.
func (w *Window) Reset() {
	for i := range w.channels {
		w.channels[i].Reset()
		w.channels[i].conflict = false
	}
}
