// Package rtbyzcast is RT-ByzCast (Kozhaya, Decouchant and Esteves-Verissimo) for
// one broadcast, as far as Algorithm 6 of Roth and Haeberlen, "Do Not Overpay for
// Fault Tolerance!", gives it. Among more than 3f nodes on lossy links, each echoes
// the sender's value with all the signatures that it has seen, delivers it on a
// quorum, and then passes the quorum on for two windows of R rounds.
//
// That paper omits proof-of-life, aggregate-sig and deliver-message. We supply:
//
//   - Proof of life: a node with nothing to say sends a heartbeat, and stops if in a
//     window it has heard directly from less than a quorum, itself included.
//   - A node also stops without a quorum of echoes one window after it began to echo,
//     or of deliveries two windows after it delivered. It is spared the first if the
//     sender signed two values, or else a faulty sender could stop every node.
//   - Signatures are gathered only for the value that a node echoes. It delivers
//     another when one message brings a whole quorum for it.
//   - The quorum is over (n+f)/2, which is the paper's 2f+1 where n is 3f+1.
//
// A heartbeat is one byte. Any other message is the value, a roll of the signatures
// that echo it, and a roll of those that have delivered it.
package rtbyzcast

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/sm"
)

// MinWindow is the rounds that a value takes to go out and its echoes to come back.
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

// Broadcast is one node's part, in a group of at most 64.
type Broadcast struct {
	self, sender, quorum, window int
	notary

	phase            phase
	deadline         int // the last step of echoing, or of passing the quorum on
	exposed, stopped bool
	heard            uint64 // in this window
	// message is the three fields after it, side by side.
	message, value     []byte
	echoes, deliveries roll
	scratch            roll
}

// New makes a broadcast of a value of that many bytes, with a window of that many
// rounds. Signatures cover the task's name.
func New(g protocol.Group, size, sender, window int, task string, signer sm.Signer) *Broadcast {
	b := &Broadcast{
		self: g.Self, sender: sender, quorum: (g.N+g.F)/2 + 1, window: window,
		notary:  notary{task: task, origin: sender, signer: signer},
		message: make([]byte, size+2*g.N*entrySize), scratch: make(roll, g.N*entrySize),
	}
	b.value = b.message[:size]
	b.value, b.echoes, b.deliveries = b.split(b.message)
	return b
}

func (b *Broadcast) split(message []byte) (value []byte, echoes, deliveries roll) {
	size, half := len(b.value), len(b.scratch)
	return message[:size], message[size : size+half], message[size+half:]
}

// Start begins a cycle. Only the sender's value is used.
func (b *Broadcast) Start(cycle int64, value []byte) {
	clear(b.message)
	b.cycle = cycle
	b.phase = waiting
	b.deadline = 0
	b.exposed = false
	b.stopped = false
	b.heard = 0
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
	b.heard |= 1 << b.self
	for peer, message := range from {
		if message != nil {
			b.heard |= 1 << peer
		}
		if len(message) == len(b.message) {
			b.take(step, message)
		}
	}
	if b.phase == echoing && b.quorate(b.echoes.signers()) {
		b.deliver(step)
	}
	b.checkLife(step)
}

func (b *Broadcast) take(step int, message []byte) {
	value, echoes, deliveries := b.split(message)
	if b.phase == waiting || !bytes.Equal(value, b.value) {
		clear(b.scratch)
		if b.gather(b.scratch, echoes, echoed, value); b.scratch.signers()>>b.sender&1 == 0 {
			return
		}
		b.exposed = b.exposed || b.phase != waiting
		switch {
		case b.phase == waiting:
			b.echo(step, value)
		case b.phase == echoing && b.quorate(b.scratch.signers()):
			clear(b.message) // it does not echo a second value
			copy(b.value, value)
		default:
			return
		}
	}
	b.gather(b.echoes, echoes, echoed, value)
	b.gather(b.deliveries, deliveries, confirmed, value)
}

func (b *Broadcast) echo(step int, value []byte) {
	b.phase, b.deadline = echoing, step+b.window
	copy(b.value, value)
	b.sign(b.echoes, b.self, echoed, b.value)
}

func (b *Broadcast) deliver(step int) {
	b.phase, b.deadline = delivered, step+2*b.window
	b.sign(b.deliveries, b.self, confirmed, b.value)
}

func (b *Broadcast) quorate(nodes uint64) bool { return bits.OnesCount64(nodes) >= b.quorum }

func (b *Broadcast) checkLife(step int) {
	if step == b.deadline {
		b.stopped = b.phase == echoing && !b.exposed || b.phase == delivered && !b.quorate(b.deliveries.signers())
	}
	if (step+1)%b.window == 0 {
		b.stopped, b.heard = b.stopped || !b.quorate(b.heard), 0
	}
}

// Decide gives the value delivered, or nil.
func (b *Broadcast) Decide() []byte {
	if b.phase != delivered {
		return nil
	}
	return b.value
}

// Stopped reports whether the node has crashed itself.
func (b *Broadcast) Stopped() bool { return b.stopped }

// AppendState appends bytes that are equal for two nodes of one index only if, among
// correct peers, both will act alike. Which nodes made up a quorum does not matter.
func (b *Broadcast) AppendState(state []byte) []byte {
	if state = append(append(state, byte(b.phase)), b.value...); b.stopped {
		return state
	}
	for _, nodes := range [...]uint64{b.heard, b.echoes.signers(), b.deliveries.signers()} {
		if b.quorate(nodes) {
			nodes = ^uint64(0)
		}
		state = binary.AppendUvarint(state, nodes)
	}
	if b.exposed {
		state = append(state, 0)
	}
	return binary.AppendVarint(state, int64(b.deadline))
}
