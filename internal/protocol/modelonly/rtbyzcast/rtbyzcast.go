// Package rtbyzcast is RT-ByzCast (Kozhaya, Decouchant and Esteves-Verissimo) for
// one broadcast, as far as Algorithm 6 of Roth and Haeberlen, "Do Not Overpay for
// Fault Tolerance!", gives it. Among more than 3f nodes on lossy links, each echoes
// the sender's value with all the signatures that it has seen, delivers it on a
// quorum, and then passes the quorum on for two windows of R rounds.
//
// That paper omits proof-of-life, aggregate-sig and deliver-message. We supply:
//
//   - Proof of life: a node with nothing to send sends a heartbeat, and stops if in a
//     window it has received directly from less than a quorum, itself included.
//   - A node also stops without a quorum of echoes one window after it began to echo,
//     or of deliveries two windows after it delivered. The first rule does not apply if the
//     sender signed two values, or else a faulty sender could stop every node.
//   - Signatures are collected only for the value that a node echoes. It delivers
//     another when one message brings a whole quorum for it.
//   - The quorum is over (n+f)/2, which is the paper's 2f+1 where n is 3f+1.
//
// A heartbeat is one byte. Any other message is the value, the signatures of the nodes
// that echo it, and the signatures of those that have delivered it.
package rtbyzcast

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/sm"
)

// MinWindow is the number of rounds that a value and its echoes need for a round trip.
const MinWindow = 2

// Steps is the protocol's bound on delivering a correct sender's value. A faulty
// sender may begin late, so the nodes may be given more.
func Steps(window int) int { return 3 * window }

type phase byte

const (
	waiting phase = iota
	echoing
	delivered
)

var heartbeat = []byte{0}

// Broadcast is one node's state machine, in a group of at most 64.
type Broadcast struct {
	self, sender, quorum, window int
	signingContext

	phase        phase
	deadline     int  // the last step of echoing, or of passing the quorum on
	equivocated  bool // the sender signed two values
	stopped      bool
	receivedFrom uint64 // a bit for each node from which a message arrived in this window
	// message is the buffer that holds value, echoes and deliveries, in that order.
	message, value     []byte
	echoes, deliveries signatureSet
	scratch            signatureSet
}

// New makes a broadcast of a value of that many bytes, with a window of that many
// rounds. Signatures cover the task's name.
func New(g protocol.Group, size, sender, window int, task string, signer sm.Signer) *Broadcast {
	b := &Broadcast{
		self: g.Self, sender: sender, quorum: (g.N+g.F)/2 + 1, window: window,
		signingContext: signingContext{task: task, origin: sender, signer: signer},
		message:        make([]byte, size+2*g.N*entrySize), scratch: make(signatureSet, g.N*entrySize),
	}
	b.value = b.message[:size]
	b.value, b.echoes, b.deliveries = b.split(b.message)
	return b
}

func (b *Broadcast) split(message []byte) (value []byte, echoes, deliveries signatureSet) {
	size, half := len(b.value), len(b.scratch)
	return message[:size], message[size : size+half], message[size+half:]
}

// Start begins a cycle. Only the sender's value is used.
func (b *Broadcast) Start(cycle int64, value []byte) {
	clear(b.message)
	b.cycle = cycle
	b.phase = waiting
	b.deadline = 0
	b.equivocated = false
	b.stopped = false
	b.receivedFrom = 0
	if b.self == b.sender && value != nil {
		b.echo(-1, value)
	}
}

// Compose implements protocol.Rounds.
func (b *Broadcast) Compose(step int) []byte {
	switch {
	case b.stopped:
		return nil
	case b.phase == waiting || b.phase == delivered && step > b.deadline:
		return heartbeat
	}
	return b.message
}

// Deliver implements protocol.Rounds. It keeps no reference to any message.
func (b *Broadcast) Deliver(step int, from [][]byte) {
	if b.stopped {
		return
	}
	b.receivedFrom |= 1 << b.self
	for peer, message := range from {
		if message != nil {
			b.receivedFrom |= 1 << peer
		}
		if len(message) == len(b.message) {
			b.receive(step, message)
		}
	}
	if b.phase == echoing && b.isQuorum(b.echoes.signers()) {
		b.deliver(step)
	}
	b.checkLiveness(step)
}

func (b *Broadcast) receive(step int, message []byte) {
	value, echoes, deliveries := b.split(message)
	if b.phase == waiting || !bytes.Equal(value, b.value) {
		clear(b.scratch)
		b.mergeSignatures(b.scratch, echoes, signedEcho, value)
		if b.scratch.signers()>>b.sender&1 == 0 {
			return
		}
		b.equivocated = b.equivocated || b.phase != waiting
		switch {
		case b.phase == waiting:
			b.echo(step, value)
		case b.phase == echoing && b.isQuorum(b.scratch.signers()):
			clear(b.message) // it does not echo a second value
			copy(b.value, value)
		default:
			return
		}
	}
	b.mergeSignatures(b.echoes, echoes, signedEcho, value)
	b.mergeSignatures(b.deliveries, deliveries, signedDelivery, value)
}

func (b *Broadcast) echo(step int, value []byte) {
	b.phase, b.deadline = echoing, step+b.window
	copy(b.value, value)
	b.sign(b.echoes, b.self, signedEcho, b.value)
}

func (b *Broadcast) deliver(step int) {
	b.phase, b.deadline = delivered, step+2*b.window
	b.sign(b.deliveries, b.self, signedDelivery, b.value)
}

func (b *Broadcast) isQuorum(nodes uint64) bool { return bits.OnesCount64(nodes) >= b.quorum }

func (b *Broadcast) checkLiveness(step int) {
	if step == b.deadline {
		b.stopped = b.phase == echoing && !b.equivocated || b.phase == delivered && !b.isQuorum(b.deliveries.signers())
	}
	if (step+1)%b.window == 0 {
		b.stopped = b.stopped || !b.isQuorum(b.receivedFrom)
		b.receivedFrom = 0
	}
}

// Decide returns the delivered value, or nil.
func (b *Broadcast) Decide() []byte {
	if b.phase != delivered {
		return nil
	}
	return b.value
}

// Stopped reports whether the node has crashed itself.
func (b *Broadcast) Stopped() bool { return b.stopped }

// AppendState appends a key of the node's state. Two nodes with the same index and key behave
// alike among correct peers. The key leaves out which nodes made up a quorum.
func (b *Broadcast) AppendState(state []byte) []byte {
	state = append(append(state, byte(b.phase)), b.value...)
	if b.stopped {
		return state
	}
	for _, nodes := range [...]uint64{b.receivedFrom, b.echoes.signers(), b.deliveries.signers()} {
		if b.isQuorum(nodes) {
			nodes = ^uint64(0)
		}
		state = binary.AppendUvarint(state, nodes)
	}
	if b.equivocated {
		state = append(state, 0)
	}
	return binary.AppendVarint(state, int64(b.deadline))
}
