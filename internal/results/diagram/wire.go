package diagram

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// clearance is the minimum distance in pixels between a link and the cards that it passes.
const clearance = 9

// A wire is the polyline along which a cable is drawn.
type wire []point

// routeWire finds a wire from the edge of one card to the edge of another. It goes around other
// cards, so that it never appears to end at one of them. An anchor of 0 aims at a card's centre,
// -1 at its left end and 1 at its right end.
func routeWire(cards *rectIndex, from, to rect, margin, anchorFrom, anchorTo float64) wire {
	const maxObstacles = 24 // the search takes cubic time; with more obstacles, the wire passes under cards
	aim := func(card rect, anchor float64) point {
		return card.Centre().Add(pt(anchor*(card.Size().X/2-min(16, card.Size().X/4)), 0))
	}
	w := wire{aim(from, anchorFrom), aim(to, anchorTo)}
	var obstacles []rect
	for known := -1; known < len(obstacles); {
		known = len(obstacles)
		for i, b := range w[1:] {
			for card := range cards.overlapping(canvas.Bounds(w[i : i+2]).Grow(margin)) {
				padded := card.Grow(margin)
				_, _, hit := padded.Grow(-1).Clip(w[i], b)
				if hit && card != from && card != to && !slices.Contains(obstacles, padded) {
					obstacles = append(obstacles, padded)
				}
			}
		}
		if len(obstacles) > maxObstacles {
			break
		}
		w = shortestPath(w[0], w.end(), obstacles)
	}
	return w.trimStart(from).reversed().trimStart(to).reversed().rounded(margin)
}

// blocked reports whether the wire passes under a card other than from and to.
func (w wire) blocked(cards *rectIndex, from, to rect) bool {
	for i, b := range w[1:] {
		for card := range cards.overlapping(canvas.Bounds(w[i : i+2]).Grow(5)) {
			if _, _, hit := card.Grow(5).Clip(w[i], b); hit && card != from && card != to {
				return true
			}
		}
	}
	return false
}

// shortestPath runs Dijkstra's algorithm on the visibility graph of the obstacles' corners.
func shortestPath(from, to point, obstacles []rect) wire {
	vertices := []point{to, from}
	for _, o := range obstacles {
		vertices = append(vertices, o.Corners()...)
	}
	distance := slices.Repeat([]float64{math.Inf(1)}, len(vertices))
	next := make([]int, len(vertices))
	done := make([]bool, len(vertices))
	distance[0] = 0
	for at := 0; at != 1; {
		done[at] = true
		nearest := 1
		for i, p := range vertices {
			blocks := func(o rect) bool {
				_, _, hit := o.Grow(-0.5).Clip(vertices[at], p)
				return hit
			}
			d := distance[at] + p.Sub(vertices[at]).Len()
			if d < distance[i] && !slices.ContainsFunc(obstacles, blocks) {
				distance[i], next[i] = d, at
			}
			if !done[i] && distance[i] < distance[nearest] {
				nearest = i
			}
		}
		at = nearest
	}
	w := wire{from}
	for at := 1; at != 0; at = next[at] {
		w = append(w, vertices[next[at]])
	}
	return w
}

// trimStart removes the part of the wire that lies inside the card where it starts.
func (w wire) trimStart(card rect) wire {
	_, out, _ := card.Clip(w[0], w[1])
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
		back, ahead := w[i-1].Sub(w[i]), w[i+1].Sub(w[i])
		r := min(1.5*radius, back.Len()/2.1, ahead.Len()/2.1)
		for t := 0.0; t <= 1; t += 0.25 {
			smooth = append(smooth, w[i].Add(back.Unit().Mul(r*(1-t)*(1-t))).Add(ahead.Unit().Mul(r*t*t)))
		}
	}
	return append(smooth, w[len(w)-1])
}

// shifted returns a parallel wire, by pixels to the right of w.
func (w wire) shifted(by float64) wire {
	beside := make(wire, len(w))
	for i, p := range w {
		beside[i] = p.Add(w[min(i+1, len(w)-1)].Sub(w[max(i-1, 0)]).Unit().RotateRight().Mul(by))
	}
	return beside
}

func (w wire) length() (sum float64) {
	for i, p := range w[1:] {
		sum += p.Sub(w[i]).Len()
	}
	return sum
}

// prefix returns the first length pixels of the wire.
func (w wire) prefix(length float64) wire {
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
