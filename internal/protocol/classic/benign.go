package classic

import "github.com/xtplan/xtplan/internal/protocol"

// Consensus gives all replicas one of the values that they proposed.
type Consensus interface {
	// Start proposes a value, or nothing if it is nil.
	Start(cycle int64, value []byte)
	protocol.Rounds
	Decide() []byte
}

// Benign is a protocol.Replica for peers with only benign faults. It selects among its
// own sensor values, proposes that one, and executes on what is decided.
type Benign struct {
	protocol.Single
	consensus Consensus
	steps     int
	input     func(values [][]byte) []byte
	proposal  []byte
}

// NewBenign returns a replica that runs the consensus for that many steps.
func NewBenign(g protocol.Group, consensus Consensus, steps int) *Benign {
	return &Benign{consensus: consensus, steps: steps, input: g.Input}
}

// Begin implements protocol.Replica.
func (b *Benign) Begin(cycle int64, values [][]byte) {
	value := b.input(values)
	if value != nil {
		b.proposal = append(b.proposal[:0], value...)
		value = b.proposal
	}
	b.consensus.Start(cycle, value)
}

// Compose implements protocol.Rounds.
func (b *Benign) Compose(step int) []byte { return b.consensus.Compose(step) }

// Deliver adopts the consensus's decision after the last step.
func (b *Benign) Deliver(step int, from [][]byte) {
	b.consensus.Deliver(step, from)
	if step == b.steps-1 {
		b.Choose(b.consensus.Decide())
	}
}
