package protocoltest

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"github.com/xtplan/xtplan/internal/protocol"
)

// coalition is the faulty sensors and replicas in one cycle. It splits the correct replicas
// into two sides and sends each side its own version of the values, because independent wrong
// silenceAndValues mostly cancel out. It sees a step's correct messages before it sends its own.
type coalition struct {
	Setup
	random *rand.Rand
	cycle  int64

	side          []int // by replica
	vectors, bits [2][]byte
	deviation     float64 // the probability that it deviates from a side's version

	revealStep     int              // the step of the broadcast until which side 1's version is withheld
	sendEarly      bool             // side 0's version is signed and sent to everyone at the start
	signers        map[string][]int // by claim, the correct replicas seen to sign it
	signatureCache map[signatureKey][]byte
}

// Correct sensors read from 10 to 19. Faulty values fall below, among and above those.
const minCorrectValue, correctValues, valueLimit = 10, 10, 30

func (s Setup) newCoalition(random *rand.Rand, cycle int64) (*coalition, Readings) {
	c := &coalition{
		Setup:          s,
		random:         random,
		cycle:          cycle,
		side:           make([]int, s.Replicas),
		deviation:      []float64{0, 0, 0.05, 0.3}[random.IntN(4)],
		revealStep:     random.IntN(s.F + 1),
		sendEarly:      random.IntN(2) == 0,
		signers:        map[string][]int{},
		signatureCache: map[signatureKey][]byte{},
	}
	for _, replica := range random.Perm(s.Replicas)[:1+random.IntN(s.Replicas-1)] {
		c.side[replica] = 1
	}
	r := Readings{Truth: make([][]byte, s.Sensors)}
	for _, sensor := range random.Perm(s.Sensors)[s.F:] {
		r.Truth[sensor] = s.Value(minCorrectValue + random.IntN(correctValues))
	}
	versions := [2][][]byte{c.inventValues(0, r.Truth), c.inventValues(1, r.Truth)}
	for replica := range s.Replicas {
		got := cloneAll(r.Truth)
		for sensor := range got {
			if got[sensor] == nil {
				got[sensor] = bytes.Clone(versions[c.version(replica)][sensor])
			}
		}
		r.Got = append(r.Got, got)
	}
	return c, r
}

// inventValues makes up a side's version of the values, which is often right for the correct sensors.
func (c *coalition) inventValues(side int, truth [][]byte) [][]byte {
	values := slices.Clone(truth)
	honest := c.random.IntN(2) == 0
	c.bits[side] = protocol.NewBits(c.group(0))
	for sensor := range values {
		if truth[sensor] == nil || !honest {
			values[sensor] = c.Value(max(0, c.random.IntN(valueLimit+5)-5))
		}
		protocol.SetBit(c.bits[side], sensor, c.random.IntN(3) > 0)
	}
	c.vectors[side] = c.vector(values)
	return values
}

func (c *coalition) deviates() bool { return c.random.Float64() < c.deviation }

// version returns which side's version of the values the coalition sends to a receiver.
func (c *coalition) version(receiver int) int {
	if c.deviates() {
		return 1 - c.side[receiver]
	}
	return c.side[receiver]
}

func (c *coalition) payload(step, version int) []byte {
	if c.carriesBits(step) {
		return c.bits[version]
	}
	return c.vectors[version]
}

// message is what one faulty replica sends one receiver in a round of that size.
func (c *coalition) message(step, size, sender, receiver int) (message []byte) {
	switch {
	case c.deviates():
		return nil
	case c.Signed(step):
		return c.signedMessage(step, sender, receiver)
	}
	for len(message) < size {
		message = append(message, c.payload(step, c.version(receiver))...)
	}
	return message
}
