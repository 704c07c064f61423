// Package turpincoan is Turpin and Coan's reduction, for more than 3f replicas: two
// rounds turn agreement on long values into agreement on one bit.
//
// Their "perplexed" and "alert" are sent here as their opposites, "content" and
// "calm", so that a missing message counts as perplexed or alert, which is the safe side.
package turpincoan

import (
	"bytes"

	"github.com/xtplan/xtplan/internal/protocol"
)

// The steps before those of the broadcast.
const (
	valuesStep = iota
	contentStep
	ownSteps
)

// Replica is a protocol.Replica.
type Replica struct {
	protocol.Single
	group     protocol.Group
	broadcast protocol.Broadcast
	vectors   protocol.Vectors

	cycle          int64
	values, claims [][]byte // by replica: its vector, and its content bits
	content, calm  []byte
	agreed         [][]byte
}

// New returns a replica that agrees through the given broadcast, which must carry bits.
func New(g protocol.Group, broadcast protocol.Broadcast) *Replica {
	return &Replica{
		group:     g,
		broadcast: broadcast,
		vectors:   protocol.NewVectors(g),
		agreed:    make([][]byte, g.Sensors),
		values:    make([][]byte, g.N),
		claims:    make([][]byte, g.N),
		content:   protocol.NewBits(g),
		calm:      protocol.NewBits(g),
	}
}

// Begin implements protocol.Replica.
func (r *Replica) Begin(cycle int64, values [][]byte) {
	r.cycle = cycle
	r.vectors.Pack(values)
}

// Compose implements protocol.Rounds.
func (r *Replica) Compose(step int) []byte {
	switch step {
	case valuesStep:
		return r.vectors.Mine()
	case contentStep:
		return r.content
	}
	return r.broadcast.Compose(step - ownSteps)
}

// Deliver implements protocol.Rounds.
func (r *Replica) Deliver(step int, from [][]byte) {
	switch step {
	case valuesStep:
		r.compare(from)
	case contentStep:
		r.countContent(from)
	default:
		r.broadcast.Deliver(step-ownSteps, from)
		if step-ownSteps == r.group.F {
			r.chooseInput()
		}
	}
}

// compare makes a replica content if fewer than (n-f)/2 values differ from its
// own. Then most correct replicas share that value, so all content ones do.
func (r *Replica) compare(from [][]byte) {
	g := &r.group
	copy(r.values, from)
	r.values[g.Self] = r.vectors.Mine()
	for sensor := range g.Sensors {
		column, differ := r.vectors.Column(r.values, sensor), 0
		for _, value := range column {
			if !bytes.Equal(value, column[g.Self]) {
				differ++
			}
		}
		protocol.SetBit(r.content, sensor, 2*differ < g.N-g.F)
	}
}

// countContent makes a replica calm if over 2f claim to be content, so that the
// correct ones among them outnumber the faulty.
func (r *Replica) countContent(from [][]byte) {
	copy(r.claims, from)
	r.claims[r.group.Self] = r.content
	for sensor := range r.group.Sensors {
		protocol.SetBit(r.calm, sensor, protocol.CountBits(r.claims, sensor) > 2*r.group.F)
	}
	r.broadcast.Start(r.cycle, r.calm)
}

// chooseInput uses the content replicas' value for each sensor on which a majority is calm: one of
// those is correct, so over f correct replicas are content.
func (r *Replica) chooseInput() {
	for sensor := range r.agreed {
		r.agreed[sensor] = nil
		if 2*protocol.CountBits(r.broadcast.Values(), sensor) > r.group.N {
			r.agreed[sensor] = protocol.AtLeast(r.group.F+1, r.vectors.ColumnWhereSet(r.values, r.claims, sensor))
		}
	}
	r.Choose(r.group.Input(r.agreed))
}
