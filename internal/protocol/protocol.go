// Package protocol holds what all protocols share. A protocol is a state
// machine with no I/O and no clock: the node around it closes each round on
// time, hands over what arrived, and makes the executions that it asks for.
package protocol

import "github.com/xtplan/xtplan/internal/wire"

// Inbox gathers what one sender sent in one round. The node has already
// checked each fragment's cycle and window.
type Inbox interface {
	// Add takes a fragment that was sent on a plane, and reports whether it
	// completed a message. It keeps no reference to f.
	Add(plane int, f *wire.Fragment) bool
	// Message is what counts as sent, or nil. It is valid until the next Add.
	Message() []byte
	// Reset empties the inbox for the next cycle.
	Reset()
}

// Replica is one replica's part in a task. In every cycle its methods are
// called in the order of the plan's timeline. Slices passed either way are
// valid until the cycle ends.
type Replica interface {
	// Deliver closes a round with each sender's message, nil where none came.
	Deliver(round int, from [][]byte)
	// Executions lists the inputs to execute on, each from the committed state.
	Executions() [][]byte
	// Decide is called when the executions have ended.
	Decide() Decision
}

// Decision is what a replica commits in a cycle.
type Decision struct {
	Input     []byte // the selected sensor value; nil if there was none
	Execution int    // which execution ran on it, or None
}

// None stands where an index is expected and there is nothing to point to.
const None = -1
