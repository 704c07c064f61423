// Package tcons is T-Cons (Roth and Haeberlen, "Do Not Overpay for Fault
// Tolerance!", Algorithm 2): consensus in one round, among any number of replicas
// that fail only by crashing, where each message reaches all of them or none.
package tcons

import "github.com/xtplan/xtplan/internal/protocol"

// Steps is the number of steps that the protocol takes.
const Steps = 1

// Consensus has the methods of a protocol.Broadcast, but gives that interface's guarantees only
// under the package's assumptions.
type Consensus struct {
	self, size int
	values     [][]byte
}

// New makes a consensus on values of that many bytes. A message is a bare value.
func New(g protocol.Group, size int) *Consensus {
	return &Consensus{self: g.Self, size: size, values: make([][]byte, g.N)}
}

// Start proposes a value, which must not change until the decision is used. Nil
// proposes nothing.
func (c *Consensus) Start(_ int64, value []byte) {
	clear(c.values)
	c.store(c.self, value)
}

// Compose implements protocol.Rounds.
func (c *Consensus) Compose(int) []byte { return c.values[c.self] }

// Deliver implements protocol.Rounds. A message of another size counts as lost.
func (c *Consensus) Deliver(_ int, from [][]byte) {
	for sender, message := range from {
		if sender != c.self {
			c.store(sender, message)
		}
	}
}

func (c *Consensus) store(replica int, value []byte) {
	if len(value) == c.size {
		c.values[replica] = value
	}
}

// Values is the paper's V: each replica's proposal, or nil.
func (c *Consensus) Values() [][]byte { return c.values }

// Decide is the paper's f(V), which may be any function: here the most common value.
func (c *Consensus) Decide() []byte { return protocol.Plurality(c.values) }
