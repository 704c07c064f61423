package sim

import (
	"math/bits"
	"math/rand/v2"
	"time"
)

// slewShift sets how fast a clock's offset changes: by 1 ns in every 256.
const slewShift = 8

// clock is the clock of one node or switch. It is from 0 to skew ahead of true time, and
// neither jumps nor runs backwards. In each segment of time it slews to a new offset, and stays
// there. The offsets depend only on the seed, so a future reading is known in advance.
type clock struct {
	seed         uint64
	skew         time.Duration
	segmentShift uint // a segment lasts 1<<segmentShift ns

	segment  time.Duration // the segment to which from and to belong
	from, to time.Duration
}

// newClock makes a clock that rests at each offset for at least the given time.
func newClock(seed uint64, skew, rest time.Duration) clock {
	return clock{seed: seed, skew: skew, segmentShift: uint(bits.Len64(uint64(skew<<slewShift + rest))), segment: -1}
}

// target returns a segment's offset. Most are at an extreme, where the windows' edges are tested.
func (c *clock) target(segment time.Duration) time.Duration {
	var rng rand.PCG
	rng.Seed(c.seed, uint64(segment))
	draw := rng.Uint64()
	if draw&3 != 0 {
		return c.skew * time.Duration(draw>>2&1)
	}
	return time.Duration(draw>>2) % (c.skew + 1)
}

// read returns what the clock shows at a true time.
func (c *clock) read(at time.Duration) time.Duration {
	if segment := at >> c.segmentShift; segment != c.segment {
		c.segment, c.from, c.to = segment, c.target(segment-1), c.target(segment)
	}
	slewed := (at - c.segment<<c.segmentShift) >> slewShift
	return at + min(max(c.to, c.from-slewed), c.from+slewed)
}

// lastAt returns the last true time at which the clock shows no more than the reading.
func (c *clock) lastAt(reading time.Duration) time.Duration {
	at := reading - c.to
	excess := c.read(at) - reading
	for excess.Abs() > 1 { // each correction leaves 1/256 of the error
		at -= excess
		excess = c.read(at) - reading
	}
	for ; excess > 0; excess = c.read(at) - reading {
		at--
	}
	for c.read(at+1) <= reading {
		at++
	}
	return at
}
