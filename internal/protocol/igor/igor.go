// Package igor is IGOR (Loveless, Dreslinski, Kasikci and Phan, 2021), for more
// than 3f replicas. A replica executes on every sensor's value at once, and
// meanwhile agrees with the others on which execution to keep.
//
// Where no value arrived from a sensor, the paper uses a default one. Here the
// sensor is left out, so that no replica executes on a value that nobody sent.
package igor

import (
	"bytes"

	"github.com/xtplan/xtplan/internal/protocol"
)

// Replica is a protocol.Replica and a protocol.Disperser.
type Replica struct {
	group     protocol.Group
	filtering bool
	broadcast protocol.Broadcast
	vectors   protocol.Vectors

	cycle      int64
	executed   [][]byte // by sensor, the value that this replica received and executes on
	filtered   [][]byte // by replica, its vector in the filtering stage
	accept     []byte   // by sensor, the paper's MyAccept
	candidates [][]byte // by sensor, the agreed value; nil if it is no candidate
}

// New returns a replica. The broadcast must carry bits with filtering, and vectors without.
func New(g protocol.Group, filtering bool, broadcast protocol.Broadcast) *Replica {
	return &Replica{
		group:      g,
		filtering:  filtering,
		broadcast:  broadcast,
		vectors:    protocol.NewVectors(g),
		accept:     protocol.NewBits(g),
		executed:   make([][]byte, g.Sensors),
		filtered:   make([][]byte, g.N),
		candidates: make([][]byte, g.Sensors),
	}
}

// Begin implements protocol.Replica.
func (r *Replica) Begin(cycle int64, values [][]byte) {
	r.cycle = cycle
	r.vectors.Pack(values)
	for sensor := range r.executed {
		r.executed[sensor] = r.vectors.Value(r.vectors.Mine(), sensor)
	}
	if !r.filtering {
		r.broadcast.Start(cycle, r.vectors.Mine())
	}
}

// Executions requests one execution on each sensor's value, before any agreement.
func (r *Replica) Executions() [][]byte { return r.executed }

// Compose implements protocol.Rounds.
func (r *Replica) Compose(step int) []byte {
	step = r.broadcastStep(step)
	if step < 0 {
		return r.vectors.Mine()
	}
	return r.broadcast.Compose(step)
}

// Deliver implements protocol.Rounds.
func (r *Replica) Deliver(step int, from [][]byte) {
	step = r.broadcastStep(step)
	if step < 0 {
		r.filter(from)
		return
	}
	r.broadcast.Deliver(step, from)
	if step < r.group.F {
		return
	}
	for sensor := range r.candidates {
		if r.filtering {
			r.agreeOnAccepts(sensor)
		} else {
			r.agreeOnValues(sensor)
		}
	}
}

// broadcastStep converts a step to the broadcast's numbering. It is negative for the filtering stage.
func (r *Replica) broadcastStep(step int) int {
	if r.filtering {
		return step - 1
	}
	return step
}

// quorum is n-f. More than f of that many replicas are correct, and so executed on the value.
func (r *Replica) quorum() int { return r.group.N - r.group.F }

// agreeOnValues is Protocol 1.
func (r *Replica) agreeOnValues(sensor int) {
	value := protocol.AtLeast(r.quorum(), r.vectors.Column(r.broadcast.Values(), sensor))
	r.candidates[sensor] = value
	protocol.SetBit(r.accept, sensor, value != nil && bytes.Equal(value, r.executed[sensor]))
}

// filter is Protocol 6. No two correct replicas accept different values.
func (r *Replica) filter(from [][]byte) {
	copy(r.filtered, from)
	r.filtered[r.group.Self] = r.vectors.Mine()
	for sensor, mine := range r.executed {
		accepted := mine != nil && protocol.Count(r.vectors.Column(r.filtered, sensor), mine) >= r.quorum()
		protocol.SetBit(r.accept, sensor, accepted)
	}
	r.broadcast.Start(r.cycle, r.accept)
}

// agreeOnAccepts is Protocol 7.
func (r *Replica) agreeOnAccepts(sensor int) {
	accepts := r.broadcast.Values()
	switch {
	case protocol.CountBits(accepts, sensor) < r.quorum():
		r.candidates[sensor] = nil
	case protocol.Bit(r.accept, sensor):
		r.candidates[sensor] = r.executed[sensor]
	default:
		r.candidates[sensor], _ = protocol.MostCommon(r.vectors.ColumnWhereSet(r.filtered, accepts, sensor))
	}
}

// Decide is Protocols 2 and 3. Only a replica that keeps an execution sends an
// output (Protocol 5) and its state.
func (r *Replica) Decide() protocol.Decision {
	d := protocol.Decision{Execution: protocol.None}
	if source := r.group.Select(r.candidates); source != protocol.None {
		d.Input = r.candidates[source]
		if protocol.Bit(r.accept, source) {
			d.Execution = source
		}
	}
	return d
}

// Adopt is Protocol 4, with two additions that change nothing under f faults,
// and help after a host has stalled. It rejects a state that f replicas could have
// forged. And a replica that has a state of its own still adopts that of a larger
// group, so that a replica which once missed a dispersal recovers.
func (r *Replica) Adopt(states [][]byte) []byte {
	state, copies := protocol.MostCommon(states)
	if mine := states[r.group.Self]; copies <= r.group.F || mine != nil && protocol.Count(states, mine) == copies {
		return nil
	}
	return state
}
