package protocoltest

import (
	"bytes"
	"crypto/sha256"
	"math/rand/v2"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
)

// campaign runs one set of replicas through several cycles. Like a node, it reuses
// each buffer as soon as the interfaces allow, and overwrites it.
type campaign struct {
	Setup
	members    []*member
	states     [][]byte // by member
	delivered  [][]byte // the messages delivered in this cycle
	noise      []byte
	violations Violations
}

// Campaign runs that many cycles against F faulty sensors and the given number of faulty
// replicas, which the seed picks. The bytes of noise are XORed into those replicas'
// messages until they are used up.
func (s Setup) Campaign(seed uint64, faulty, cycles int, noise []byte) Violations {
	random := rand.New(rand.NewPCG(seed, 0))
	s.Faulty = random.Perm(s.Replicas)[:faulty]
	c := campaign{Setup: s, members: s.members(), noise: noise, violations: Violations{}}
	c.states = make([][]byte, len(c.members))
	for cycle := range int64(cycles) {
		c.cycle(s.newCoalition(random, cycle))
	}
	return c.violations
}

func (c *campaign) cycle(attacker *coalition, r Readings) {
	for _, m := range c.members {
		m.Begin(attacker.cycle, r.Got[m.self])
		overwrite(r.Got[m.self])
	}
	for step, round := range c.Agreement() {
		c.exchange(attacker, step, round)
	}
	var outcomes []Outcome
	for _, m := range c.members {
		c.checkSignatureCount(m, c.ClosingSignatures())
		outcomes = append(outcomes, m.outcome())
	}
	c.Check(c.violations, r, outcomes)
	c.commit(attacker, outcomes)
	overwrite(c.delivered)
	c.delivered = c.delivered[:0]
}

func (c *campaign) exchange(attacker *coalition, step int, round protospec.Exchange) {
	sent := make([][]byte, c.Replicas)
	for _, m := range c.members {
		sent[m.self] = bytes.Clone(m.Compose(step))
		c.checkSignatureCount(m, round.Signatures)
		size := len(sent[m.self])
		c.violations.Require(size == round.Bytes || c.Signed(step) && size < round.Bytes, Size)
		if c.Signed(step) {
			attacker.recordSignatures(step, m.self, sent[m.self])
		}
	}
	for _, m := range c.members {
		from := cloneAll(sent)
		from[m.self] = nil
		for _, sender := range c.Faulty {
			from[sender] = c.addNoise(attacker.message(step, round.Bytes, sender, m.self), c.Signed(step))
		}
		c.delivered = append(c.delivered, from...)
		m.Deliver(step, from)
		clear(from)
	}
}

// checkSignatureCount checks the signatures that a replica made or verified since the last call.
func (c *campaign) checkSignatureCount(m *member, allowed int) {
	c.violations.Require(m.signer.operations <= allowed, Signatures)
	m.signer.operations = 0
}

// addNoise corrupts a message, but only to lengths that a node's inboxes accept.
func (c *campaign) addNoise(message []byte, anyLength bool) []byte {
	if anyLength && len(c.noise) > 0 {
		message = message[:max(0, len(message)-int(c.noise[0]))]
		c.noise = c.noise[1:]
	}
	for i := 0; i < len(message) && len(c.noise) > 0; i++ {
		message[i] ^= c.noise[0]
		c.noise = c.noise[1:]
	}
	return message
}

// commit makes each state a digest of all inputs so far, and disperses it. The
// faulty replicas all offer the state of the cycle before, or one of their own.
func (c *campaign) commit(attacker *coalition, outcomes []Outcome) {
	old := c.states[0]
	want := advance(c.states[0], outcomes[0].Input)
	sent := make([][]byte, c.Replicas)
	for i, o := range outcomes {
		if o.Execution != protocol.None {
			c.states[i] = advance(c.states[i], o.Executed[o.Execution])
			sent[o.Self] = c.states[i]
		}
	}
	for i, m := range c.members {
		if d, ok := m.Replica.(protocol.Disperser); ok {
			for _, sender := range c.Faulty {
				sent[sender] = [][]byte{old, advance(old, c.Value(valueLimit))}[attacker.version(m.self)]
			}
			if state := d.Adopt(sent); state != nil {
				c.states[i] = state
			}
		}
		c.violations.Require(bytes.Equal(c.states[i], want), State)
	}
}

// advance returns the state that follows from executing on an input.
func advance(state, input []byte) []byte {
	if input == nil {
		return state
	}
	sum := sha256.Sum256(append(bytes.Clone(state), input...))
	return sum[:]
}

func overwrite(buffers [][]byte) {
	for _, b := range buffers {
		for i := range b {
			b[i] = 1
		}
	}
}
