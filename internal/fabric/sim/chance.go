package sim

import (
	"math/rand/v2"
	"time"
)

// chance draws delays and clock offsets. Independent draws would almost never
// put every hop of a route at its bound, so the mood changes in spells, and in
// some spells all draws go the same way.
type chance struct {
	*rand.Rand
	spell time.Duration
	until time.Duration
	mood  mood
}

type mood int

const (
	slowest mood = iota
	quickest
	extremes // each draw is at one bound or the other
	mixed
	moods = 6 // the rest are mixed too
)

func (c *chance) advance(now time.Duration) {
	if now >= c.until {
		c.mood = min(mood(c.IntN(moods)), mixed)
		c.until = now + c.spell + time.Duration(c.Int64N(int64(c.spell)))
	}
}

// delay is from 0 to bound, both included.
func (c *chance) delay(bound time.Duration) time.Duration {
	switch c.mood {
	case slowest:
		return bound
	case quickest:
		return 0
	}
	return c.offset(bound)
}

// offset is like delay, but never the same for all: only differences between
// clocks matter.
func (c *chance) offset(bound time.Duration) time.Duration {
	if c.mood != mixed {
		return bound * time.Duration(c.Uint64()&1)
	}
	return time.Duration(c.Int64N(int64(bound) + 1))
}
