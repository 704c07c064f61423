package plan

import (
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// Task is the timeline of one control loop. Its sensors are scheduled to send
// at Offset after each multiple of Period on CLOCK_TAI. Every other time here
// counts from that instant, on the clock of whichever device acts, except that
// in a chain Deadline and ChainBound count from the send of the chain's first sensors.
type Task struct {
	Name     string            `json:"name"`
	Protocol topology.Protocol `json:"protocol"`
	// After names the task that this one follows. Senders lists that task's replicas, which send their
	// outputs at Offset in the place of sensors. Offset may then be a period or more.
	After   string   `json:"after,omitempty"`
	Senders []string `json:"senders,omitempty"`
	// Filtering and Broadcast give the variant of IGOR.
	Filtering bool              `json:"filtering,omitempty"`
	Broadcast topology.Protocol `json:"broadcast,omitempty"`
	// Rejoin says that the last round carries the replicas' states, so that a
	// restarted replica can recover its own.
	Rejoin bool `json:"rejoin,omitempty"`
	// Early says that a replica starts to execute as soon as its decision is certain, at the earliest at
	// Execute.From and at the latest when the sensors' round closes. Its output leaves when the time for
	// its executions has passed. Its state leaves at the planned time.
	Early    bool          `json:"early,omitempty"`
	Replicas []string      `json:"replicas"` // those in use, spares included
	Quorum   int           `json:"quorum"`   // how many equal outputs an actuator needs
	Period   time.Duration `json:"period_ns"`
	Offset   time.Duration `json:"offset_ns"`
	Deadline time.Duration `json:"deadline_ns"`
	// Bound is the guaranteed time by which every correct actuator has its quorum.
	// Without actuators, it is when the replicas have their output; that round then has no channels.
	Bound time.Duration `json:"bound_ns"`
	// ChainBound is Bound counted from the send of the chain's first sensors. It is 0 without After.
	ChainBound time.Duration `json:"chain_bound_ns,omitempty"`
	Execute    Span          `json:"execute"`
	// Parallel is how many cores of each replica are reserved throughout Execute.
	Parallel int `json:"parallel"`
	// Cores lists those cores, numbered from 0, for each of Replicas. It is empty if
	// the schedule has no room for the task.
	Cores [][]int `json:"cores"`
	// Rounds are in the order of their sends: the sensors', those in which the
	// replicas agree, the outputs, and the states.
	Rounds []Round `json:"rounds"`
}

// EndToEnd returns the bound that Deadline limits: ChainBound if the task follows another, and otherwise Bound.
func (t *Task) EndToEnd() time.Duration { return max(t.Bound, t.ChainBound) }

// Span is a time interval within a cycle, both ends included.
type Span struct {
	From time.Duration `json:"from_ns"`
	To   time.Duration `json:"to_ns"`
}

// Holds reports whether t lies in the span.
func (s Span) Holds(t time.Duration) bool { return s.From <= t && t <= s.To }

// Round is one exchange of messages over a task's channels of one kind.
type Round struct {
	Name  string `json:"name"`
	Kind  Kind   `json:"kind"`
	Bytes int    `json:"bytes"` // of the longest message, with its hashes
	// Copies is how often the message is sent, one whole copy after another; 0 means 1.
	Copies int `json:"copies,omitempty"`
	// Send starts at the scheduled send, and ends when a correct sender's last
	// frame has entered its first switch.
	Send Span `json:"send"`
	// Accept is the window of valid stamps (CrossTalk, section 4.4). Only a round
	// over agreement channels has it.
	Accept *Span `json:"accept,omitempty"`
	// Receive is the window in which every valid frame arrives.
	Receive Span `json:"receive"`
}

// Round returns the task's first round over channels of a kind, or nil.
func (t *Task) Round(kind Kind) *Round {
	for i := range t.Rounds {
		if t.Rounds[i].Kind == kind {
			return &t.Rounds[i]
		}
	}
	return nil
}
