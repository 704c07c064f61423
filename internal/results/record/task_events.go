package record

import (
	"math"
	"time"
)

// These constructors say which fields of an Event each Kind uses. The caller adds
// Node and Task. All times count from the start of the cycle. None allocates.

// NewSensed records the value that a sensor read, and its rank.
func NewSensed(cycle int64, value []byte, rank float64) Event {
	return Event{Kind: Sensed, Cycle: cycle, Input: Sum(value), Rank: rank}
}

// NewField records one field of a value. The kind is SensedField or InputField.
func NewField(kind Kind, cycle int64, index int, number float64) Event {
	if math.IsNaN(number) {
		return Event{Kind: kind, Cycle: cycle, Count: int64(index), Cause: CauseNaN}
	}
	return Event{Kind: kind, Cycle: cycle, Count: int64(index), Rank: Finite(number)}
}

// FieldNumber returns the number that NewField was given, with the largest finite one in place of an infinity.
func (e *Event) FieldNumber() float64 {
	if e.Cause == CauseNaN {
		return math.NaN()
	}
	return e.Rank
}

// NewSent records when the last frame of a round left, or was discarded as stale.
func NewSent(cycle int64, round int, at time.Duration) Event {
	return Event{Kind: Sent, Cycle: cycle, Round: round, At: at}
}

// Commit is how a replica ended a cycle.
type Commit struct {
	InputsArrived time.Duration // when the last sensor value arrived
	Input         Digest        // the selected sensor value
	Rank          float64       // of Input
	Fused         bool          // Input was made of several values
	Output, State Digest
	Adopted       bool          // State came from the peers
	Took          time.Duration // the slowest step; 0 in simulated time
	Early         time.Duration // how long before the close of the sensors' round the replica decided
}

// NewCommitted records how a replica ended a cycle.
func NewCommitted(cycle int64, c Commit) Event {
	e := Event{
		Kind: Committed, Cycle: cycle, At: c.InputsArrived,
		Input: c.Input, Rank: c.Rank, Output: c.Output, State: c.State, Adopted: c.Adopted, Took: c.Took,
		Early: c.Early,
	}
	if c.Fused {
		e.Cause = CauseFused
	}
	return e
}

// NewOverturned records that a sensor's value changed after an early decision.
func NewOverturned(cycle int64, sensor string) Event {
	return Event{Kind: Overturned, Cycle: cycle, Peer: sensor}
}

// NewActed records when an actuator had a quorum for an output.
func NewActed(cycle int64, at time.Duration, output []byte) Event {
	return Event{Kind: Acted, Cycle: cycle, At: at, Output: Sum(output)}
}

// NewMissed records that an actuator did not act. The cause is empty if it had no quorum.
func NewMissed(cycle int64, at time.Duration, cause string) Event {
	return Event{Kind: Missed, Cycle: cycle, At: at, Cause: cause}
}

// Source is one sender in one round of a task, as a receiver sees it.
type Source struct {
	Round  int
	Sender string
}

// NewMistimed records a frame that missed its window. The kind is Outside or Delayed.
func NewMistimed(kind Kind, cycle int64, from Source, at time.Duration) Event {
	return Event{Kind: kind, Cycle: cycle, Round: from.Round, Peer: from.Sender, At: at}
}

// NewNoticed records in how many cycles, up to this one, a sender showed the symptom
// that cause names. The plane is empty unless the cause is CausePlane.
func NewNoticed(cycle int64, from Source, cause, plane string, cycles int64) Event {
	return Event{
		Kind: Noticed, Cycle: cycle, Round: from.Round, Peer: from.Sender, Cause: cause, Plane: plane, Count: cycles,
	}
}

// NewTimed records the timing of a sender's frames in the cycles up to this one.
func NewTimed(cycle int64, from Source, timing Timing) Event {
	return Event{Kind: Timed, Cycle: cycle, Round: from.Round, Peer: from.Sender, Timing: timing}
}

// NewResumed records the first cycle of a node that started after the run had.
func NewResumed(cycle int64) Event { return Event{Kind: Resumed, Cycle: cycle} }

// NewSilenced records the first cycle in which a replica has no state.
func NewSilenced(cycle int64, cause string) Event {
	return Event{Kind: Silenced, Cycle: cycle, Cause: cause}
}

// NewWaited records that a sensor or a replica skipped a cycle.
func NewWaited(cycle int64, cause string) Event {
	return Event{Kind: Waited, Cycle: cycle, Cause: cause}
}

// NewRejoined records the first cycle in which a replica has a state again, and the state's source.
func NewRejoined(cycle int64, source string) Event {
	return Event{Kind: Rejoined, Cycle: cycle, Cause: source}
}

// NewUpset records the state and output of an execution after the simulator flipped a bit in each.
func NewUpset(cycle int64, state, output []byte) Event {
	return Event{Kind: Upset, Cycle: cycle, State: Sum(state), Output: Sum(output)}
}

// NewTallied records the running totals of one end of a flow.
func NewTallied(t Tally) Event { return Event{Kind: Tallied, Tally: t} }
