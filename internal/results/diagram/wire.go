package diagram

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// clearance is how far a link stays from the cards that it passes.
const clearance = 9

// A wire is the course of a cable.
type wire []point

// lay leads a wire from the edge of one card to that of another, around those
// in its way, so that it never seems to end where it does not. It aims at
// the cards' middles, or with a lean of -1 or 1 at their left or right ends.
func lay(cards *grid, from, to rect, margin, leanFrom, leanTo float64) wire {
	const mostObstacles = 24 // the work grows with their cube; beyond, it passes under
	aim := func(card rect, lean float64) point {
		return card.Centre().Add(pt(lean*(card.Size().X/2-min(16, card.Size().X/4)), 0))
	}
	w := wire{aim(from, leanFrom), aim(to, leanTo)}
	var obstacles []rect
	for known := -1; known < len(obstacles); {
		known = len(obstacles)
		for i, b := range w[1:] {
			for card := range cards.within(canvas.Bounds(w[i : i+2]).Grow(margin)) {
				wide := card.Grow(margin)
				_, _, hit := wide.Grow(-1).Cut(w[i], b)
				if hit && card != from && card != to && !slices.Contains(obstacles, wide) {
					obstacles = append(obstacles, wide)
				}
			}
		}
		if len(obstacles) > mostObstacles {
			break
		}
		w = shortest(w[0], w.end(), obstacles)
	}
	return w.leaving(from).reversed().leaving(to).reversed().rounded(margin)
}

// blocked reports whether the wire passes under a card other than its own two.
func (w wire) blocked(cards *grid, from, to rect) bool {
	for i, b := range w[1:] {
		for card := range cards.within(canvas.Bounds(w[i : i+2]).Grow(5)) {
			if _, _, hit := card.Grow(5).Cut(w[i], b); hit && card != from && card != to {
				return true
			}
		}
	}
	return false
}

// shortest is Dijkstra's search over the obstacles' corners.
func shortest(from, to point, obstacles []rect) wire {
	stops := []point{to, from}
	for _, o := range obstacles {
		stops = append(stops, o.Corners()...)
	}
	far := slices.Repeat([]float64{math.Inf(1)}, len(stops))
	next := make([]int, len(stops))
	done := make([]bool, len(stops))
	far[0] = 0
	for at := 0; at != 1; {
		done[at] = true
		nearest := 1
		for i, p := range stops {
			blocks := func(o rect) bool {
				_, _, hit := o.Grow(-0.5).Cut(stops[at], p)
				return hit
			}
			if d := far[at] + p.Sub(stops[at]).Len(); d < far[i] && !slices.ContainsFunc(obstacles, blocks) {
				far[i], next[i] = d, at
			}
			if !done[i] && far[i] < far[nearest] {
				nearest = i
			}
		}
		at = nearest
	}
	w := wire{from}
	for at := 1; at != 0; at = next[at] {
		w = append(w, stops[next[at]])
	}
	return w
}

// leaving drops the part of the wire that is inside the card where it starts.
func (w wire) leaving(card rect) wire {
	_, out, _ := card.Cut(w[0], w[1])
	return append(wire{w[0].Add(w[1].Sub(w[0]).Mul(out))}, w[1:]...)
}

func (w wire) reversed() wire {
	w = slices.Clone(w)
	slices.Reverse(w)
	return w
}

func (w wire) rounded(radius float64) wire {
	smooth := wire{w[0]}
	for i := 1; i+1 < len(w); i++ {
		back, on := w[i-1].Sub(w[i]), w[i+1].Sub(w[i])
		r := min(1.5*radius, back.Len()/2.1, on.Len()/2.1)
		for t := 0.0; t <= 1; t += 0.25 {
			smooth = append(smooth, w[i].Add(back.Unit().Mul(r*(1-t)*(1-t))).Add(on.Unit().Mul(r*t*t)))
		}
	}
	return append(smooth, w[len(w)-1])
}

// shifted runs beside the wire, on its right.
func (w wire) shifted(by float64) wire {
	beside := make(wire, len(w))
	for i, p := range w {
		beside[i] = p.Add(w[min(i+1, len(w)-1)].Sub(w[max(i-1, 0)]).Unit().Right().Mul(by))
	}
	return beside
}

func (w wire) length() (sum float64) {
	for i, p := range w[1:] {
		sum += p.Sub(w[i]).Len()
	}
	return sum
}

// upTo gives the wire's first stretch of that length.
func (w wire) upTo(length float64) wire {
	for i, p := range w[1:] {
		step := p.Sub(w[i])
		if length <= step.Len() {
			return append(w[:i+1:i+1], w[i].Add(step.Unit().Mul(length)))
		}
		length -= step.Len()
	}
	return w
}

func (w wire) end() point { return w[len(w)-1] }
