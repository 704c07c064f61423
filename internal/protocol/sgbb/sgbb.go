// Package sgbb is S-GBB (Roth and Haeberlen, "Do Not Overpay for Fault
// Tolerance!", Algorithm 5): consensus with high probability where replicas crash
// and messages are lost or corrupted at random. In every round each replica sends
// all the proposals that it knows. It does not tolerate a Byzantine replica.
//
// A message has a bit for each replica, set if its value is known, then room for
// every value, then a hash of both.
package sgbb

import (
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// Consensus has the methods of a protocol.Broadcast, and takes any number of steps.
type Consensus struct {
	self, size int
	hash       reduce.Hash
	vector     []byte   // a message without its hash
	values     [][]byte // views of vector
	message    []byte
}

// MessageSize is the length in bytes of every message among n replicas.
func MessageSize(n, size int, hash reduce.Hash) int { return flagBytes(n) + n*size + hash.Size() }

func flagBytes(n int) int { return (n + 7) / 8 }

// New makes a consensus on values of that many bytes. The paper's hash is SHA-1.
func New(g protocol.Group, size int, hash reduce.Hash) *Consensus {
	length := MessageSize(g.N, size, hash)
	return &Consensus{
		self: g.Self, size: size, hash: hash, values: make([][]byte, g.N),
		vector: make([]byte, length-hash.Size()), message: make([]byte, 0, length),
	}
}

// Start proposes a copy of value. Nil proposes nothing.
func (c *Consensus) Start(_ int64, value []byte) {
	clear(c.values)
	clear(c.vector)
	if value != nil && len(value) == c.size {
		c.store(c.self, value)
	}
}

// Compose implements protocol.Rounds.
func (c *Consensus) Compose(int) []byte { return c.hash.Seal(append(c.message[:0], c.vector...)) }

// Deliver implements protocol.Rounds. A message of another size, or with a wrong
// hash, counts as lost. It keeps no reference to any.
func (c *Consensus) Deliver(_ int, from [][]byte) {
	for _, message := range from {
		if len(message) != len(c.vector)+c.hash.Size() {
			continue
		}
		vector, ok := c.hash.Open(message)
		if !ok {
			continue
		}
		for replica, known := range c.values {
			if known == nil && hasValue(vector, replica) {
				c.store(replica, c.slot(vector, replica))
			}
		}
	}
}

func hasValue(vector []byte, replica int) bool { return vector[replica/8]>>(replica%8)&1 == 1 }

func (c *Consensus) slot(vector []byte, replica int) []byte {
	at := flagBytes(len(c.values)) + replica*c.size
	return vector[at : at+c.size : at+c.size]
}

func (c *Consensus) store(replica int, value []byte) {
	c.vector[replica/8] |= 1 << (replica % 8)
	c.values[replica] = c.slot(c.vector, replica)
	copy(c.values[replica], value)
}

// Values is the paper's V: each replica's proposal, or nil. It is valid until the next Start.
func (c *Consensus) Values() [][]byte { return c.values }

// Decide is the paper's simple majority: the most common value known.
func (c *Consensus) Decide() []byte { return protocol.Plurality(c.values) }

// Carried counts the values in a message from Compose.
func (c *Consensus) Carried(message []byte) (values int) {
	for replica := range c.values {
		if hasValue(message, replica) {
			values++
		}
	}
	return values
}
