package placement

import (
	"slices"
	"time"
)

// An unmetDemand is a demand that has no walk within its limit over the placed positions.
type unmetDemand struct {
	*demand
	limit  time.Duration
	levels []uint64 // one positionSet for each stop, concatenated; see candidates
	width  int      // number of words in each set
	weight int64    // the Lagrange multiplier; see lagrangianBound
}

// candidates returns a set with every open position on a walk that lacks at most j+1 stops.
// For j = 0 the set has no other open position, so placing any of its open positions meets
// the demand. Levels that need more positions than the budget has left are not updated.
func (w *unmetDemand) candidates(j int) positionSet { return w.levels[j*w.width:][:w.width] }

// addCandidates updates w's candidates after p has been placed in addition to the earlier positions.
func (c *coverSearch) addCandidates(w *unmetDemand, p int, earlier []int, open positionSet, budgetLeft int) {
	near := c.near[:0]
	for _, q := range earlier {
		if w.minWalkVia[q] <= w.limit {
			near = append(near, q)
		}
	}
	c.near = near
	walk := c.partialWalk
	for level := range min(budgetLeft, c.stops-1) {
		// Before p was placed, such a walk lacked one more stop.
		c.pool = c.pool[:0]
		for i := range open {
			c.pool = appendMembers(c.pool, i, w.candidates(level + 1)[i]&^w.candidates(level)[i]&open[i])
		}
		c.steps += int64(len(open) + len(c.pool) + len(earlier))
		for slot := 0; slot < c.stops && len(c.pool) > 0; slot++ {
			walk[slot] = p
			c.fillSlots(w, level, walk, 0, c.stops-2-level)
			walk[slot] = unknownStop
		}
	}
}

// A partialWalk is a walk in which some stops are unknownStop.
type partialWalk []int

const unknownStop = -1

// fillSlots puts the given number of further placed positions into the slots from first
// onwards, in every way that the limit allows.
func (c *coverSearch) fillSlots(w *unmetDemand, level int, walk partialWalk, first, more int) {
	if c.steps += int64(2 * c.stops); w.minLength(walk) > w.limit || !c.fitsAllLanes(w, walk) {
		return
	}
	if more == 0 {
		for slot, p := range walk {
			if p == unknownStop {
				c.addFitting(w, w.candidates(level), walk, slot)
			}
		}
		return
	}
	for slot := first; slot < c.stops; slot++ {
		if walk[slot] != unknownStop {
			continue
		}
		for _, q := range c.near {
			if !slices.Contains(walk, q) {
				walk[slot] = q
				c.fillSlots(w, level, walk, slot+1, more-1)
				walk[slot] = unknownStop
			}
		}
	}
}

// fitsAllLanes reports whether a walk that is short enough on the source's plane may be so on
// the others too. The result is exact if all its stops are known.
func (c *coverSearch) fitsAllLanes(w *unmetDemand, walk partialWalk) bool {
	if w.lanes == nil {
		return true
	}
	c.steps += int64(len(w.lanes) * len(walk))
	if slices.Contains(walk, unknownStop) {
		return w.minLengthOnAllLanes(walk) <= w.limit
	}
	return w.minLengthAfter(walk, 0) <= w.limit
}

// addFitting adds to into the positions in c.pool that could fill an unknown slot of walk.
// The result is exact if that is the only unknown slot.
func (c *coverSearch) addFitting(w *unmetDemand, into positionSet, walk partialWalk, slot int) {
	to, from := w.head[slot], w.tail[c.stops-1-slot]
	slack, last := w.limit, unknownStop
	for i, p := range walk {
		switch {
		case i == slot:
			if last != unknownStop {
				to = w.delay[walk[last]]
			}
		case p == unknownStop:
			continue
		case last == unknownStop:
			slack -= w.head[i][p]
		case last == slot:
			from = w.delay[p] // delays are symmetric
		default:
			slack -= w.delay[walk[last]][p]
		}
		last = i
	}
	if last != slot {
		slack -= w.tail[c.stops-1-last][walk[last]]
	}
	c.steps += int64(len(c.pool)/2 + c.stops)
	for _, p := range c.pool {
		if to[p]+from[p] > slack {
			continue
		}
		if walk[slot] = p; c.fitsAllLanes(w, walk) {
			into.add(p)
		}
	}
	walk[slot] = unknownStop
}
