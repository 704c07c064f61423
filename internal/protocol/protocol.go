// Package protocol holds what all protocols share. A protocol is a state
// machine with no I/O and no clock: the node around it closes each round on
// time, hands over what arrived, and makes the executions that it asks for.
package protocol

import "github.com/xtplan/xtplan/internal/frame/fragment"

// Inbox gathers what one sender sent in one round. The node has already
// checked each fragment's cycle and window.
type Inbox interface {
	// Add takes a fragment that was sent on a plane, and reports whether it
	// completed a message. It keeps no reference to f.
	Add(plane int, f *fragment.Fragment) bool
	// Message is what counts as sent, or nil. It is valid until the next Add.
	Message() []byte
	// Reset empties the inbox for the next cycle.
	Reset()
}

// Rounds is the part of a protocol in which replicas send to each other. Steps
// count from 0, and each is composed and then delivered, in order.
type Rounds interface {
	// Compose gives the step's message for every other replica, or nil for none.
	// It is valid until the next call.
	Compose(step int) []byte
	// Deliver closes the step with each replica's message: nil where none came,
	// and for this replica itself. The messages stay valid until the decision
	// is used; the slice that holds them does not.
	Deliver(step int, from [][]byte)
}

// Replica is one replica's part in a task. In every cycle its methods are
// called in the order of the plan's timeline.
type Replica interface {
	// Begin starts a cycle with each sensor's value, nil where none came. No two
	// cycles of a task ever have the same number. It keeps no reference to values.
	Begin(cycle int64, values [][]byte)
	Rounds
	// Executions lists the inputs to execute on, each from the committed state.
	// A nil input is skipped. They do not change until the next Begin.
	Executions() [][]byte
	// Decide is called when the rounds and the executions have ended.
	Decide() Decision
}

// Disperser is a Replica that may decide on an input that it did not execute
// on. After the decision, those that did send their state to the others.
type Disperser interface {
	// Adopt picks the state to go on from, or nil to keep the one that it has.
	// States holds each replica's, this one's too, or nil.
	Adopt(states [][]byte) []byte
}

// Broadcast is Byzantine broadcast by all replicas at once, of values of one
// size. It takes f+1 steps.
type Broadcast interface {
	// Start gives this replica's value, which must not change during the steps.
	Start(cycle int64, value []byte)
	Rounds
	// Values is the same at all correct replicas, and holds each correct one's
	// own value. For a faulty one it may hold anything, or nil.
	Values() [][]byte
}

// Group is what a replica knows of its task.
type Group struct {
	Self, N, F  int // this replica's index, how many there are, and how many may be faulty
	Sensors     int
	SensorBytes int
	Select      Selector
}

// Decision is what a replica commits in a cycle.
type Decision struct {
	Input     []byte // the selected sensor value; nil if there was none
	Execution int    // which execution ran on it, or None
}

// None stands where an index is expected and there is nothing to point to.
const None = -1
