// Package switchtap gives xtplan's own tools a copy of the frames that arrive at an
// eBPF switch. Package dataplane implements the tap, because it owns the switch's
// maps, and registers it here so that the tap is no part of its public API.
package switchtap

import "time"

// Open starts copying the frames of sw, which must be a *dataplane.Switch, into about
// bufferBytes of buffers, divided among the CPUs. A switch has at most one tap at a
// time. Package dataplane sets Open during its initialization.
var Open func(sw Switch, bufferBytes int) (Tap, error)

// Switch stands for *dataplane.Switch, which this package cannot import.
type Switch interface {
	Name() string
	Unload() error
}

// Tap receives a copy of each frame that arrives at a switch, including the frames that
// the switch drops. The switch never waits for a tap, and stops copying when the tap's
// process ends. A tap keeps working across loads, and is not safe for concurrent use.
type Tap interface {
	// Drain calls handle for each buffered frame, in order for each CPU, and does not wait
	// for more. A frame's Data is valid until handle returns. After the last frames of an
	// unloaded switch, Drain returns dataplane.ErrUnloaded.
	Drain(handle func(Frame)) error
	// Missed counts the frames that were not copied because the buffers were full.
	Missed() (uint64, error)
	// Close stops the copying. A second call does nothing.
	Close() error
}

// Frame is a frame that arrived at a switch.
type Frame struct {
	Port    int           // the ingress port; 0 on an interface that a load is adding or removing
	TAI     time.Duration // the time of the verdict, since the TAI epoch
	Verdict string        // a JSON key of dataplane.Totals
	Length  int           // the length of the whole frame, in bytes
	// Data is the first 2,048 bytes of the frame as it arrived, but with any stamp that
	// this switch wrote.
	Data []byte
}
