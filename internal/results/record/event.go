package record

import (
	"time"

	"github.com/cespare/xxhash/v2"
)

// Kind says what an event tells.
type Kind string

// The kinds of event, with the fields that each one fills.
const (
	// Sensed: a sensor read the value Input, at Rank.
	Sensed Kind = "sensed"
	// Sent: the node's last frame of Round left At, or was given up as stale.
	Sent Kind = "sent"
	// Committed: a replica ended the cycle in State, having selected Input at
	// Rank and produced Output. The last of its sensor values had arrived At.
	Committed Kind = "committed"
	// Acted: an actuator had a quorum for Output At.
	Acted Kind = "acted"
	// Missed: an actuator had no quorum by the deadline, or could not act for some Cause.
	Missed Kind = "missed"
	// Outside: a frame of Round from Peer was stamped or arrived At, outside its window.
	Outside Kind = "outside"
	// Delayed: a frame of Round from Peer was stamped in time, yet arrived At,
	// outside the receive window. No sender can cause that.
	Delayed Kind = "delayed"
	// Resumed: the node started after the run had, and takes part from Cycle on.
	Resumed Kind = "resumed"
	// Silenced: a replica has no state from Cycle on, for some Cause.
	Silenced Kind = "silenced"
	// Waited: a sensor or a replica sat the cycle out, for some Cause.
	Waited Kind = "waited"
	// Rejoined: a replica has a state again from Cycle on. Cause says whence.
	Rejoined Kind = "rejoined"
	// Noticed: in Count cycles up to this one, Peer's part in Round was amiss for
	// some Cause, which may concern a Plane.
	Noticed Kind = "noticed"
	// Timed: the Timing of Peer's frames of Round, in some cycles up to this one.
	Timed Kind = "timed"
	// Upset: the simulator spoiled one of a replica's executions, which then gave State and Output.
	Upset Kind = "upset"
	// Tallied: one end of a flow gave its Tally. It belongs to no task or cycle.
	Tallied Kind = "tallied"
	// Served: something happened in a Service, At a time since the TAI epoch. Cause
	// says what. It belongs to no task or cycle.
	Served Kind = "served"
)

// The causes of Silenced, of Rejoined and of Noticed.
const (
	CauseRestart    = "restart"
	CauseLostFrames = "lost frames"
	CauseDiverged   = "diverged"
	CauseUnbacked   = "no majority state"
	CauseRepeats    = "repeats differed"
	CauseAppError   = "app failed"
	CauseAppPanic   = "app panicked"
	CauseAppTimeout = "app timed out"

	CausePeers     = "peers"
	CauseOwn       = "own"
	CauseColdStart = "cold start"

	CauseEquivocated = "equivocated"
	CauseSilent      = "silent"
	CauseOutvoted    = "outvoted"
	CausePlane       = "plane"
)

// Timing sums up some frames from one sender. Each time spans two clocks.
type Timing struct {
	Entry   time.Duration `json:"entry_ns"`   // the least from the scheduled send to the stamp
	Transit time.Duration `json:"transit_ns"` // the least from the stamp to the arrival
	Share   float64       `json:"share"`      // the longest transit, over its channel's planned latency
}

// Event is one thing that a node saw or did in one cycle of one task.
type Event struct {
	Node  string
	Kind  Kind
	Task  int   // index into the run's tasks
	Cycle int64 // from 0 at the start of the run
	Round int
	Peer  string
	At    time.Duration // from the start of the cycle, on the node's clock
	Rank  float64       // 0 if the app gives no order

	Input, State, Output Digest
	// Adopted says that a replica took State from its peers.
	Adopted bool

	Cause, Plane string
	Count        int64
	Timing       Timing
	Tally        Tally
	Service      int // index into the run's services
	Took         time.Duration
	Records      int64
	Text         string
}

// Digest stands for a value in the records. Zero is no value.
type Digest uint64

// Sum is the digest of a value, which may be nil.
func Sum(value []byte) Digest {
	if value == nil {
		return 0
	}
	return Digest(max(1, xxhash.Sum64(value)))
}

// End closes a record.
type End struct {
	At time.Duration `json:"at_ns"` // since the TAI epoch
	// Frames has, for each of the run's faults, how many it dropped, changed or
	// added, as far as the writer of this record knows.
	Frames []int64 `json:"fault_frames"`
}
