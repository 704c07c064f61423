package placement

import (
	"slices"
	"time"
)

// A want is a demand that the placed positions do not yet serve within its limit.
type want struct {
	*demand
	limit  time.Duration
	levels []uint64 // a set for each stop; see by
	width  int      // of a set
	weight int64    // its multiplier in weigh
}

// by(j) holds each open position on a walk that lacks at most j+1 of its stops.
// by(0) holds no other open one, so placing any of it serves the want. Levels
// that the budget cannot pay for are not kept up.
func (w *want) by(j int) set { return w.levels[j*w.width:][:w.width] }

// widen notes what p, just placed, makes possible along with the earlier ones.
func (c *cover) widen(w *want, p int, earlier []int, open set, spare int) {
	near := c.near[:0]
	for _, q := range earlier {
		if w.floor[q] <= w.limit {
			near = append(near, q)
		}
	}
	c.near = near
	walk := c.sketch
	for level := range min(spare, c.stops-1) {
		// Before p, such a walk lacked one stop more.
		c.pool = c.pool[:0]
		for i := range open {
			c.pool = appendMembers(c.pool, i, w.by(level + 1)[i]&^w.by(level)[i]&open[i])
		}
		c.steps += int64(len(open) + len(c.pool) + len(earlier))
		for slot := 0; slot < c.stops && len(c.pool) > 0; slot++ {
			walk[slot] = p
			c.fill(w, level, walk, 0, c.stops-2-level)
			walk[slot] = blank
		}
	}
}

// A sketch is a walk of which only some stops are known.
type sketch []int

const blank = -1

// fill puts that many more placed positions into the slots from first on, in
// every way that the limit allows.
func (c *cover) fill(w *want, level int, walk sketch, first, more int) {
	if c.steps += int64(2 * c.stops); c.least(w, walk) > w.limit {
		return
	}
	if more == 0 {
		for slot, p := range walk {
			if p == blank {
				c.admit(w, w.by(level), walk, slot)
			}
		}
		return
	}
	for slot := first; slot < c.stops; slot++ {
		if walk[slot] != blank {
			continue
		}
		for _, q := range c.near {
			if !slices.Contains(walk, q) {
				walk[slot] = q
				c.fill(w, level, walk, slot+1, more-1)
				walk[slot] = blank
			}
		}
	}
}

// least is a lower bound on the walks that fit a sketch, which has some stop.
func (c *cover) least(w *want, walk sketch) (length time.Duration) {
	last := blank
	for slot, p := range walk {
		switch {
		case p == blank:
			continue
		case last == blank:
			length = w.head[slot][p]
		default:
			length += c.delay[walk[last]][p]
		}
		last = slot
	}
	return length + w.tail[c.stops-1-last][walk[last]]
}

// admit adds the positions of the pool that could take a blank slot. It is exact
// if that is the only one.
func (c *cover) admit(w *want, into set, walk sketch, slot int) {
	to, from := w.head[slot], w.tail[c.stops-1-slot]
	room, last := w.limit, blank
	for i, p := range walk {
		switch {
		case i == slot:
			if last != blank {
				to = c.delay[walk[last]]
			}
		case p == blank:
			continue
		case last == blank:
			room -= w.head[i][p]
		case last == slot:
			from = c.delay[p] // links are alike both ways
		default:
			room -= c.delay[walk[last]][p]
		}
		last = i
	}
	if last != slot {
		room -= w.tail[c.stops-1-last][walk[last]]
	}
	c.steps += int64(len(c.pool)/2 + c.stops)
	for _, p := range c.pool {
		if to[p]+from[p] <= room {
			into.add(p)
		}
	}
}
