// Package classic implements replicas that first agree and then execute. Each replica
// broadcasts the values that it received from the sensors, by oral or by signed messages.
// A sensor's agreed value is the one that a majority of the replicas report.
package classic

import "github.com/xtplan/xtplan/internal/protocol"

// Replica is a protocol.Replica.
type Replica struct {
	protocol.Single
	group     protocol.Group
	broadcast protocol.Broadcast
	vectors   protocol.Vectors
	agreed    [][]byte
}

// New returns a replica that agrees through the given broadcast, which must carry vectors.
func New(g protocol.Group, broadcast protocol.Broadcast) *Replica {
	return &Replica{group: g, broadcast: broadcast, vectors: protocol.NewVectors(g), agreed: make([][]byte, g.Sensors)}
}

// Begin implements protocol.Replica.
func (r *Replica) Begin(cycle int64, values [][]byte) {
	r.vectors.Pack(values)
	r.broadcast.Start(cycle, r.vectors.Mine())
}

// Compose implements protocol.Rounds.
func (r *Replica) Compose(step int) []byte { return r.broadcast.Compose(step) }

// Deliver selects the input after the last step.
func (r *Replica) Deliver(step int, from [][]byte) {
	r.broadcast.Deliver(step, from)
	if step < r.group.F {
		return
	}
	for sensor := range r.agreed {
		r.agreed[sensor] = protocol.Majority(r.vectors.Column(r.broadcast.Values(), sensor))
	}
	r.Choose(r.group.Input(r.agreed))
}
