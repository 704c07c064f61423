package protocoltest

import (
	"bytes"
	"crypto/sha256"
	"math/rand/v2"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
)

// campaign is one set of replicas through several cycles. Like a node, it takes
// back each buffer as soon as the interfaces allow, and overwrites it.
type campaign struct {
	Setup
	members []*member
	states  [][]byte // by member
	lent    [][]byte // the messages delivered in this cycle
	noise   []byte
	broken  Broken
}

// Campaign runs that many cycles against F faulty sensors, and as many faulty
// replicas as it is told, which the seed picks. Noise is laid over what those
// send, for as long as it lasts.
func (s Setup) Campaign(seed uint64, faulty, cycles int, noise []byte) Broken {
	random := rand.New(rand.NewPCG(seed, 0))
	s.Faulty = random.Perm(s.Replicas)[:faulty]
	c := campaign{Setup: s, members: s.members(), noise: noise, broken: Broken{}}
	c.states = make([][]byte, len(c.members))
	for cycle := range int64(cycles) {
		c.cycle(s.conspire(random, cycle))
	}
	return c.broken
}

func (c *campaign) cycle(enemy *coalition, r Readings) {
	for _, m := range c.members {
		m.Begin(enemy.cycle, r.Got[m.self])
		spoil(r.Got[m.self])
	}
	for step, round := range c.Agreement() {
		c.exchange(enemy, step, round)
	}
	var outcomes []Outcome
	for _, m := range c.members {
		c.account(m, c.ClosingSignatures())
		outcomes = append(outcomes, m.outcome())
	}
	c.Judge(c.broken, r, outcomes)
	c.commit(enemy, outcomes)
	spoil(c.lent)
	c.lent = c.lent[:0]
}

func (c *campaign) exchange(enemy *coalition, step int, round protospec.Exchange) {
	sent := make([][]byte, c.Replicas)
	for _, m := range c.members {
		sent[m.self] = bytes.Clone(m.Compose(step))
		c.account(m, round.Signatures)
		size := len(sent[m.self])
		c.broken.Unless(size == round.Bytes || c.Signed(step) && size < round.Bytes, Size)
		if c.Signed(step) {
			enemy.overhear(step, m.self, sent[m.self])
		}
	}
	for _, m := range c.members {
		from := cloneAll(sent)
		from[m.self] = nil
		for _, sender := range c.Faulty {
			from[sender] = c.garble(enemy.message(step, round.Bytes, sender, m.self), c.Signed(step))
		}
		c.lent = append(c.lent, from...)
		m.Deliver(step, from)
		clear(from)
	}
}

func (c *campaign) account(m *member, allowed int) {
	c.broken.Unless(m.signer.work <= allowed, Signatures)
	m.signer.work = 0
}

// garble keeps to the lengths that a node's inboxes let through.
func (c *campaign) garble(message []byte, anyLength bool) []byte {
	if anyLength && len(c.noise) > 0 {
		message = message[:max(0, len(message)-int(c.noise[0]))]
		c.noise = c.noise[1:]
	}
	for i := 0; i < len(message) && len(c.noise) > 0; i++ {
		message[i], c.noise = message[i]^c.noise[0], c.noise[1:]
	}
	return message
}

// commit makes each state a digest of all inputs so far, and disperses it. The
// faulty replicas all offer the state of the cycle before, or one of their own.
func (c *campaign) commit(enemy *coalition, outcomes []Outcome) {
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
				sent[sender] = [][]byte{old, advance(old, c.Value(lies))}[enemy.story(m.self)]
			}
			if state := d.Adopt(sent); state != nil {
				c.states[i] = state
			}
		}
		c.broken.Unless(bytes.Equal(c.states[i], want), State)
	}
}

func advance(state, input []byte) []byte {
	if input == nil {
		return state
	}
	sum := sha256.Sum256(append(bytes.Clone(state), input...))
	return sum[:]
}

func spoil(buffers [][]byte) {
	for _, b := range buffers {
		for i := range b {
			b[i] = 1
		}
	}
}
