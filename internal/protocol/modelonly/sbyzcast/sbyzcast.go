// Package sbyzcast is S-ByzCast (Roth and Haeberlen, "Do Not Overpay for Fault
// Tolerance!", Algorithm 7): broadcast in one round with any number of Byzantine
// nodes. It needs a bus, on which all nodes see the same messages in the same
// order. The caller sends each message k times.
//
// A message is the origin's index, the value, and the origin's signature. The
// paper's "now" is the cycle, which is signed but need not be sent.
package sbyzcast

import (
	"crypto/ed25519"
	"encoding/binary"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/sm"
)

// Steps is the number of steps that the protocol takes.
const Steps = 1

// Broadcast is one node's protocol.Broadcast, in a group of at most 256.
type Broadcast struct {
	self, size         int
	task               string
	signer             sm.Signer
	cycle              int64
	values             [][]byte
	message, statement []byte
}

// New makes a broadcast of values of that many bytes. Signatures cover the task's name.
func New(g protocol.Group, size int, task string, signer sm.Signer) *Broadcast {
	return &Broadcast{self: g.Self, size: size, task: task, signer: signer, values: make([][]byte, g.N)}
}

// Start implements protocol.Broadcast. A node with a nil value only listens.
func (b *Broadcast) Start(cycle int64, value []byte) {
	clear(b.values)
	b.cycle, b.values[b.self] = cycle, value
}

// Compose implements protocol.Rounds.
func (b *Broadcast) Compose(int) []byte {
	if b.values[b.self] == nil {
		return nil
	}
	b.message = append(append(b.message[:0], byte(b.self)), b.values[b.self]...)
	b.message = append(b.message, b.signer.Sign(b.statementFor(b.message))...)
	return b.message
}

func (b *Broadcast) statementFor(claim []byte) []byte {
	b.statement = binary.BigEndian.AppendUint64(append(b.statement[:0], "s-byzcast"...), uint64(b.cycle))
	b.statement = append(append(b.statement, claim...), b.task...)
	return b.statement
}

// Deliver accepts any number of messages, in the order of the bus. It delivers the
// first validly signed message of each origin.
func (b *Broadcast) Deliver(_ int, bus [][]byte) {
	for _, message := range bus {
		if len(message) != 1+b.size+ed25519.SignatureSize {
			continue
		}
		origin := int(message[0])
		claim := message[:1+b.size]
		signature := message[1+b.size:]
		if origin < len(b.values) && b.values[origin] == nil &&
			b.signer.Verify(origin, b.statementFor(claim), signature) {
			b.values[origin] = claim[1:]
		}
	}
}

// Values returns the value delivered from each origin, or nil.
func (b *Broadcast) Values() [][]byte { return b.values }
