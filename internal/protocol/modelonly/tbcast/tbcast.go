// Package tbcast is T-Bcast (Roth and Haeberlen, "Do Not Overpay for Fault
// Tolerance!", Algorithm 1): broadcast in one round, where nodes fail only by
// crashing and each message reaches all of them or none.
package tbcast

import "github.com/xtplan/xtplan/internal/protocol"

// Steps is the number of steps that the protocol takes.
const Steps = 1

// Broadcast is one node's state machine in a broadcast by one sender.
type Broadcast struct {
	self, sender, size int
	value              []byte
}

// New makes a broadcast of a value of that many bytes. A message is the bare value.
func New(g protocol.Group, size, sender int) *Broadcast {
	return &Broadcast{self: g.Self, sender: sender, size: size}
}

// Start begins a cycle. Only the sender's value is used, and it must not change.
func (b *Broadcast) Start(_ int64, value []byte) {
	b.value = nil
	if b.self == b.sender {
		b.value = value
	}
}

// Compose implements protocol.Rounds.
func (b *Broadcast) Compose(int) []byte {
	if b.self != b.sender {
		return nil
	}
	return b.value
}

// Deliver implements protocol.Rounds. A message of another size counts as lost.
func (b *Broadcast) Deliver(_ int, from [][]byte) {
	if b.self != b.sender && len(from[b.sender]) == b.size {
		b.value = from[b.sender]
	}
}

// Decide returns the delivered value, or nil for the paper's ⊥.
func (b *Broadcast) Decide() []byte { return b.value }
