// Package sm is Byzantine broadcast by signed messages (Lamport, Shostak and
// Pease), with Dolev and Strong's rule that a replica relays at most two values
// from each origin.
//
// A message of step k is a sequence of entries. Each is the index of the replica whose
// value it is (the origin), the value, and k+1 signatures of different replicas, each
// after its signer's index. The first signature is the origin's.
package sm

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
)

// Signer signs for one replica, and checks the signatures of all.
type Signer interface {
	Sign(statement []byte) []byte
	Verify(replica int, statement, signature []byte) bool
}

// Broadcast is one replica's protocol.Broadcast.
type Broadcast struct {
	group  protocol.Group
	size   int
	task   string
	signer Signer

	cycle       int64
	values      [][]byte // by origin, the first value that was accepted
	equivocated []bool   // by origin, whether it signed a second value
	toRelay     [][]byte // the entries accepted in the last step
	own         []byte
	message     []byte
	preimage    []byte
}

// New makes a broadcast of values of that many bytes. Signatures cover the
// task's name and the cycle, so they cannot be replayed in another task or cycle.
func New(g protocol.Group, size int, task string, signer Signer) *Broadcast {
	return &Broadcast{
		group:       g,
		size:        size,
		task:        task,
		signer:      signer,
		values:      make([][]byte, g.N),
		equivocated: make([]bool, g.N),
	}
}

// Start implements protocol.Broadcast.
func (b *Broadcast) Start(cycle int64, value []byte) {
	clear(b.values)
	clear(b.equivocated)
	b.cycle, b.values[b.group.Self] = cycle, value
	b.own = append(append(b.own[:0], byte(b.group.Self)), value...)
	b.toRelay = append(b.toRelay[:0], b.own)
}

// Compose signs and relays the entries that were accepted in the step before.
func (b *Broadcast) Compose(step int) []byte {
	// The entries exceed the round's size only if there are more than f faults.
	room := protospec.Task{F: b.group.F, Replicas: b.group.N}.SignedEntries(step)
	toRelay := b.toRelay[:min(len(b.toRelay), room)]
	b.message, b.toRelay = b.message[:0], b.toRelay[:0]
	if len(toRelay) == 0 {
		return nil
	}
	for _, entry := range toRelay {
		statement := b.statement(entry)
		b.message = append(append(b.message, entry...), byte(b.group.Self))
		b.message = append(b.message, b.signer.Sign(statement[:])...)
	}
	return b.message
}

// Deliver accepts each new value that has enough signatures. One invalid entry
// proves its sender faulty, so the rest of that message is not checked.
func (b *Broadcast) Deliver(step int, from [][]byte) {
	size := 1 + b.size + (step+1)*protospec.SignatureSize
	for sender, message := range from {
		for ; len(message) >= size; message = message[size:] {
			entry := message[:size]
			origin, value := int(entry[0]), entry[1:1+b.size]
			if origin >= b.group.N || step == 0 && origin != sender {
				break
			}
			if origin == b.group.Self || b.equivocated[origin] || bytes.Equal(b.values[origin], value) {
				continue
			}
			if !b.verifyChain(entry) {
				break
			}
			b.equivocated[origin] = b.values[origin] != nil
			if !b.equivocated[origin] {
				b.values[origin] = value
			}
			b.toRelay = append(b.toRelay, entry)
		}
	}
	if step == b.group.F {
		for origin, equivocated := range b.equivocated {
			if equivocated {
				b.values[origin] = nil
			}
		}
	}
}

func (b *Broadcast) verifyChain(entry []byte) bool {
	chain, statement := entry[1+b.size:], b.statement(entry)
	if chain[0] != entry[0] {
		return false
	}
	var signed [256]bool
	for ; len(chain) > 0; chain = chain[protospec.SignatureSize:] {
		signer := int(chain[0])
		if signer >= b.group.N || signed[signer] ||
			!b.signer.Verify(signer, statement[:], chain[1:protospec.SignatureSize]) {
			return false
		}
		signed[signer] = true
	}
	return true
}

// statement is what every signer of an entry signs.
func (b *Broadcast) statement(entry []byte) [sha256.Size]byte {
	b.preimage = append(append(b.preimage[:0], "xtplan sm 1\x00"...), b.task...)
	b.preimage = binary.BigEndian.AppendUint64(append(b.preimage, 0), uint64(b.cycle))
	b.preimage = append(b.preimage, entry[:1+b.size]...)
	return sha256.Sum256(b.preimage)
}

// Values implements protocol.Broadcast. It has nil for a replica that signed no value, or more than one.
func (b *Broadcast) Values() [][]byte { return b.values }
