package placement

import (
	"slices"
	"time"
)

// maxTies bounds how many equally short walks are returned for one sensor.
const maxTies = 1024

// A walker searches one demand's walks depth first. They are never listed in
// advance: 754 positions have 400 million walks of three stops.
type walker struct {
	steps int64 // total over all searches so far

	demand *demand
	pool   []int // the placed positions, then the open ones
	placed int   // how many of the pool are placed
	limit  time.Duration
	via    []int
	// found is called with the length of the walk in via. It returns the limit for the
	// rest of the search.
	found func(length time.Duration) time.Duration
}

func newWalker(p *Problem) walker { return walker{via: make([]int, p.Stops)} }

// prepare sets up a search over the placed positions and the open ones. open may be nil.
func (w *walker) prepare(d *demand, placed []int, open positionSet, limit time.Duration) {
	w.demand, w.limit, w.pool = d, limit, w.pool[:0]
	for _, p := range placed {
		if d.minWalkVia[p] <= limit {
			w.pool = append(w.pool, p)
		}
	}
	w.placed = len(w.pool)
	w.steps += int64(len(placed))
	if open == nil {
		return
	}
	for _, p := range d.ranked {
		if d.minWalkVia[p] > limit {
			break
		}
		w.steps++
		if open.has(p) {
			w.pool = append(w.pool, p)
		}
	}
}

// extend tries every next stop, given the delay to each position. At most budgetLeft further
// stops may be open positions.
func (w *walker) extend(delay []time.Duration, stop, budgetLeft int, spent time.Duration) {
	left := len(w.via) - 1 - stop
	tail := w.demand.tail[left]
	for i, p := range w.pool {
		open := i >= w.placed
		if open && (budgetLeft == 0 || w.demand.minWalkVia[p] > w.limit) {
			return
		}
		w.steps++
		least := spent + delay[p] + tail[p]
		if least > w.limit || slices.Contains(w.via[:stop], p) {
			continue
		}
		w.via[stop] = p
		if lanes := len(w.demand.lanes); lanes > 0 {
			w.steps += int64(lanes * (stop + 1))
			if least = w.demand.minLengthAfter(w.via[:stop+1], left); least > w.limit {
				continue
			}
		}
		switch {
		case left == 0:
			w.limit = w.found(least)
		case open:
			w.extend(w.demand.delay[p], stop+1, budgetLeft-1, spent+delay[p])
		default:
			w.extend(w.demand.delay[p], stop+1, budgetLeft, spent+delay[p])
		}
	}
}

// shortest returns the length of the prepared search's shortest walk, or noWalk, and copies
// its stops to via. It stops early at the first walk that is no longer than enough.
func (w *walker) shortest(budgetLeft int, enough time.Duration, via []int) time.Duration {
	if len(w.pool) < len(w.via) {
		return noWalk
	}
	best := noWalk
	w.found = func(length time.Duration) time.Duration {
		best = length
		copy(via, w.via)
		if length <= enough {
			return -1
		}
		return length - 1
	}
	w.extend(w.demand.head[0], 0, budgetLeft, 0)
	return best
}

// length returns the length of the demand's shortest walk over these positions, or noWalk.
func (w *walker) length(d *demand, positions []int) time.Duration {
	w.prepare(d, positions, nil, unlimited)
	return w.shortest(0, 0, nil)
}

// shortestWalks returns up to maxTies of the demand's shortest walks over these positions.
func (w *walker) shortestWalks(d *demand, positions []int) Walks {
	walks := Walks{Length: w.length(d, positions)}
	w.prepare(d, positions, nil, walks.Length)
	w.found = func(length time.Duration) time.Duration {
		if walks.Vias = append(walks.Vias, slices.Clone(w.via)); len(walks.Vias) == maxTies {
			return -1
		}
		return length
	}
	w.extend(d.head[0], 0, 0, 0)
	return walks
}
