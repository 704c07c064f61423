// Package protocol holds the interfaces and helpers that all agreement protocols share. A
// protocol is a state machine with no I/O and no clock. The node that runs it ends each round
// on time, passes it the received messages, and runs the executions that it requests.
package protocol

import "github.com/xtplan/xtplan/internal/frame/fragment"

// Inbox collects the fragments that one sender sent in one round. The node has already
// checked each fragment's cycle and window.
type Inbox interface {
	// Add accepts a fragment that was sent on a plane, and reports whether it
	// completed a message. It keeps no reference to f.
	Add(plane int, f *fragment.Fragment) bool
	// Message returns the accepted message, or nil. It is valid until the next Add.
	Message() []byte
	// Reset empties the inbox for the next cycle.
	Reset()
}

// Rounds is the part of a protocol in which replicas send to each other. Steps
// count from 0, and each is composed and then delivered, in order.
type Rounds interface {
	// Compose returns the step's message for every other replica, or nil for none.
	// It is valid until the next call.
	Compose(step int) []byte
	// Deliver ends the step with each replica's message: nil where none arrived,
	// and for this replica itself. The messages stay valid until the decision
	// is used; the slice that holds them does not.
	Deliver(step int, from [][]byte)
}

// Replica is one replica's part in a task. In every cycle its methods are
// called in the order of the plan's timeline.
type Replica interface {
	// Begin starts a cycle with each sensor's value, nil where none arrived. No two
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
// on. After the decision, the replicas that did execute on it send their state to the others.
type Disperser interface {
	// Adopt returns the state to continue from, or nil to keep the current one.
	// States holds each replica's state, including this one's, or nil.
	Adopt(states [][]byte) []byte
}

// Broadcast is Byzantine broadcast by all replicas at once, of values of one
// size. It takes f+1 steps.
type Broadcast interface {
	// Start sets this replica's value, which must not change during the steps.
	Start(cycle int64, value []byte)
	Rounds
	// Values is the same at all correct replicas, and holds each correct one's
	// own value. For a faulty one it may hold anything, or nil.
	Values() [][]byte
}

// Group describes a task's replicas and sensors to one of those replicas.
type Group struct {
	Self, N, F  int // this replica's index, how many there are, and how many may be faulty
	Sensors     int
	SensorBytes int
	Select      Selector
	// Fuse, if set, replaces Select. It makes an input of the values, which is valid until its
	// next call, or returns nil. A protocol that executes before it agrees cannot use it.
	Fuse func(values [][]byte) []byte
}

// Input returns the input that follows from the sensors' values, or nil.
func (g Group) Input(values [][]byte) []byte {
	if g.Fuse != nil {
		return g.Fuse(values)
	}
	return g.Select.Value(values)
}

// Decision is what a replica commits in a cycle.
type Decision struct {
	Input     []byte // the selected or fused value; nil if there was none
	Execution int    // which execution ran on it, or None
}

// None is the index that means no sensor or no execution.
const None = -1
