package protocoltest

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"github.com/xtplan/xtplan/internal/protocol"
)

// coalition is the faulty sensors and replicas in one cycle. It puts the correct
// replicas in two camps and tells each its own story, as independent lies
// mostly cancel out. It sees a step's correct messages before it sends its own.
type coalition struct {
	Setup
	random *rand.Rand
	cycle  int64

	camp          []int // by replica
	vectors, bits [2][]byte
	whim          float64 // how often it strays from a camp's story

	reveal  int                 // the step of the broadcast until which camp 1's story is held back
	openly  bool                // camp 0's story is signed for everyone at the start
	signers map[string][]int    // by claim, the correct replicas seen to sign it
	links   map[linkName][]byte // saves hashing
}

// Correct sensors read from 10 to 19. Lies fall below, among and above those.
const lowestTruth, truths, lies = 10, 10, 30

func (s Setup) conspire(random *rand.Rand, cycle int64) (*coalition, Readings) {
	c := &coalition{
		Setup: s, random: random, cycle: cycle, camp: make([]int, s.Replicas),
		whim: []float64{0, 0, 0.05, 0.3}[random.IntN(4)], reveal: random.IntN(s.F + 1), openly: random.IntN(2) == 0,
		signers: map[string][]int{}, links: map[linkName][]byte{},
	}
	for _, replica := range random.Perm(s.Replicas)[:1+random.IntN(s.Replicas-1)] {
		c.camp[replica] = 1
	}
	r := Readings{Truth: make([][]byte, s.Sensors)}
	for _, sensor := range random.Perm(s.Sensors)[s.F:] {
		r.Truth[sensor] = s.Value(lowestTruth + random.IntN(truths))
	}
	stories := [2][][]byte{c.invent(0, r.Truth), c.invent(1, r.Truth)}
	for replica := range s.Replicas {
		got := cloneAll(r.Truth)
		for sensor := range got {
			if got[sensor] == nil {
				got[sensor] = bytes.Clone(stories[c.story(replica)][sensor])
			}
		}
		r.Got = append(r.Got, got)
	}
	return c, r
}

// invent makes up a camp's story, which is often true of the correct sensors.
func (c *coalition) invent(camp int, truth [][]byte) [][]byte {
	values := slices.Clone(truth)
	honest := c.random.IntN(2) == 0
	c.bits[camp] = protocol.NewBits(c.group(0))
	for sensor := range values {
		if truth[sensor] == nil || !honest {
			values[sensor] = c.Value(max(0, c.random.IntN(lies+5)-5))
		}
		protocol.SetBit(c.bits[camp], sensor, c.random.IntN(3) > 0)
	}
	c.vectors[camp] = c.vector(values)
	return values
}

func (c *coalition) strays() bool { return c.random.Float64() < c.whim }

func (c *coalition) story(receiver int) int {
	if c.strays() {
		return 1 - c.camp[receiver]
	}
	return c.camp[receiver]
}

func (c *coalition) word(step, story int) []byte {
	if c.carriesBits(step) {
		return c.bits[story]
	}
	return c.vectors[story]
}

// message is what one faulty replica sends one receiver in a round of that size.
func (c *coalition) message(step, size, sender, receiver int) (message []byte) {
	switch {
	case c.strays():
		return nil
	case c.Signed(step):
		return c.signedMessage(step, sender, receiver)
	}
	for len(message) < size {
		message = append(message, c.word(step, c.story(receiver))...)
	}
	return message
}
