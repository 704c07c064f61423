package sim

import (
	"math/rand/v2"
	"time"
)

// delaySampler draws the delays that the topology declares. Independent draws would
// almost never put all of a round's delays at their bounds, so the sampler keeps a
// randomly chosen mode for a while, and some modes give every delay the same extreme.
type delaySampler struct {
	*rand.Rand
	minModeDuration time.Duration // a mode lasts from one to two times this long
	modeEnd         time.Duration
	mode            delayMode
}

type delayMode int

const (
	allMaximum    delayMode = iota // every delay is at its bound
	allZero                        // every delay is 0
	zeroOrMaximum                  // each delay is either 0 or at its bound
	uniform                        // each delay is uniform from 0 to its bound

	// modeOutcomes is the range from which a mode is drawn. Outcomes above
	// uniform count as uniform, so that mode is chosen half of the time.
	modeOutcomes = 6
)

// updateMode draws a new mode if the current one has ended.
func (d *delaySampler) updateMode(now time.Duration) {
	if now >= d.modeEnd {
		d.mode = min(delayMode(d.IntN(modeOutcomes)), uniform)
		d.modeEnd = now + d.minModeDuration + time.Duration(d.Int64N(int64(d.minModeDuration)))
	}
}

// delay draws a delay from 0 to bound, inclusive.
func (d *delaySampler) delay(bound time.Duration) time.Duration {
	switch d.mode {
	case allMaximum:
		return bound
	case allZero:
		return 0
	case zeroOrMaximum:
		return bound * time.Duration(d.Uint64()&1)
	}
	return time.Duration(d.Int64N(int64(bound) + 1))
}
