package record

import (
	"time"

	"github.com/cespare/xxhash/v2"
)

// Kind is the type of an Event.
type Kind string

// These are the kinds of event. Each comment names the fields of Event that the kind uses.
const (
	// Sensed means that a sensor read the value Input, whose rank is Rank.
	Sensed Kind = "sensed"
	// SensedField and InputField give the field with the index Count of a sensor's value, and of a replica's input.
	// They exist if the app declares its fields. FieldNumber decodes Rank and Cause.
	SensedField Kind = "sensed field"
	InputField  Kind = "input field"
	// Sent means that the node's last frame of Round was sent, or discarded as too late, at the time At.
	// Early is how long before its latest time the send was scheduled.
	Sent Kind = "sent"
	// Committed means that a replica selected Input with rank Rank, produced Output, and ended
	// the cycle in State. At is when the last sensor value arrived. Took is how long its slowest step took,
	// which only real hosts measure. Early is how long before the close of the sensors' round it decided.
	// Cause is CauseFused if the app made Input of several values.
	Committed Kind = "committed"
	// Overturned means that a replica decided early, and that later frames changed the value of the sensor Peer.
	Overturned Kind = "overturned"
	// Acted means that an actuator had a quorum for Output at the time At.
	Acted Kind = "acted"
	// Missed means that an actuator had no quorum by the deadline, or failed to act because of Cause.
	Missed Kind = "missed"
	// Outside means that a frame of Round from Peer was stamped, or arrived, outside its window, at the time At.
	Outside Kind = "outside"
	// Delayed means that a frame of Round from Peer was stamped in time, but arrived outside
	// the receive window, at the time At. A sender cannot cause that; only the network or the receiver can.
	Delayed Kind = "delayed"
	// Resumed means that the node started after the run had begun, and takes part from Cycle on.
	Resumed Kind = "resumed"
	// Silenced means that a replica has no state from Cycle on, because of Cause.
	Silenced Kind = "silenced"
	// Waited means that a sensor or a replica skipped the cycle, because of Cause.
	Waited Kind = "waited"
	// Rejoined means that a replica has a state again from Cycle on. Cause is the state's source.
	Rejoined Kind = "rejoined"
	// Noticed means that Peer showed the symptom Cause in Round, in Count cycles up to this one.
	// Plane is set if the symptom concerns one plane.
	Noticed Kind = "noticed"
	// Timed gives the Timing of Peer's frames of Round, over a batch of cycles up to this one.
	// With a Plane, it gives that of one frame that was sent on that plane and arrived in this cycle. Only
	// real hosts record those, in cycles that cast doubt on a clock. There, Outside and Delayed have both too.
	Timed Kind = "timed"
	// Upset means that the simulator flipped bits in an execution, which then gave State and Output.
	Upset Kind = "upset"
	// Tallied gives the Tally of one end of a flow. It belongs to no task or cycle.
	Tallied Kind = "tallied"
	// Served is an event of a Service; see ServiceEvent. At counts from the TAI epoch.
	// It belongs to no task or cycle.
	Served Kind = "served"
)

// These causes say why a replica has no state, or why a node skipped a cycle.
const (
	CauseRestart         = "restart"
	CauseLostFrames      = "lost frames"
	CauseDiverged        = "diverged"
	CauseNoMajorityState = "no majority state"
	CauseRepeats         = "repeats differed"
	CauseAppError        = "app failed"
	CauseAppPanic        = "app panicked"
	CauseAppTimeout      = "app timed out"
)

// CauseFused marks a Committed event whose input was fused, and CauseNaN a field that is not a number.
const (
	CauseFused = "fused"
	CauseNaN   = "nan"
)

// CauseStale marks an Outside or Delayed frame that a stalled plane seems to have held back, while
// its sender's messages came in time by another.
const CauseStale = "stale"

// These causes of Rejoined say where the replica's state came from.
const (
	CausePeers     = "peers"
	CauseOwn       = "own"
	CauseColdStart = "cold start"
)

// These causes of Noticed are the symptoms that a receiver can observe.
const (
	CauseEquivocated = "equivocated"
	CauseSilent      = "silent"
	CauseOutvoted    = "outvoted"
	CausePlane       = "plane"    // one plane lost frames that another delivered
	CauseScreened    = "screened" // the app rejected the value
	CauseHung        = "hung"     // an eager step on the value did not return, or the sensor was left out after one
)

// BatchCycles is how many cycles a Noticed or Timed event covers at most. A batch begins at a multiple of it.
const BatchCycles = 64

// Timing summarizes a batch of frames from one sender. Each duration is the difference
// between two clocks' readings, so it includes their offset.
type Timing struct {
	Entry   time.Duration `json:"entry_ns"`   // the minimum time from the scheduled send to the stamp
	Transit time.Duration `json:"transit_ns"` // the minimum time from the stamp to the arrival
	Share   float64       `json:"share"`      // the maximum ratio of that transit time to the planned latency
}

// Event is one line of a run record. Its Kind determines which fields are used.
type Event struct {
	Node  string
	Kind  Kind
	Task  int   // index into the run's tasks
	Cycle int64 // from 0 at the start of the run
	Round int
	Peer  string
	At    time.Duration // from the start of the cycle, on the node's clock
	Rank  float64       // 0 if the app does not order its values

	Input, State, Output Digest
	// Adopted is true if a replica copied State from its peers.
	Adopted bool

	Cause, Plane string
	Count        int64
	Timing       Timing
	Tally        Tally
	Service      int // index into the run's services
	Took         time.Duration
	Early        time.Duration
	Records      int64
	Text         string
}

// Digest is the hash that a record stores instead of a value. Zero means no value.
type Digest uint64

// Sum returns the digest of a value. It returns zero only for nil.
func Sum(value []byte) Digest {
	if value == nil {
		return 0
	}
	return Digest(max(1, xxhash.Sum64(value)))
}

// End is the last line of a complete record.
type End struct {
	At time.Duration `json:"at_ns"` // since the TAI epoch
	// Frames holds, for each of the run's faults, how many frames it dropped, changed
	// or added. It counts only what the writer of this record saw.
	Frames []int64 `json:"fault_frames"`
}
