package diagram

import (
	"math"
	"slices"
)

// crossLinks returns the cross-links to draw. If there are so many that they would
// hide the planes, it returns only those on the route.
func (d *drawing) crossLinks(hops []hop) [][2]string {
	const maxDrawn = 6
	cables := CrossLinks(d.Plan)
	if d.routeOnly = len(cables) > maxDrawn && len(hops) > 0; !d.routeOnly {
		return cables
	}
	return slices.DeleteFunc(cables, func(c [2]string) bool {
		return !slices.ContainsFunc(hops, func(h hop) bool {
			return c == [2]string{h.from, h.to} || c == [2]string{h.to, h.from}
		})
	})
}

// routeCrossLink tries several margins and end points, and returns the wire with the
// lowest cost: short, and overlapping other wires as little as possible.
func (d *drawing) routeCrossLink(from, to rect, occupied wireCells) (best wire) {
	bestCost := math.Inf(1)
	for _, margin := range []float64{14, 24, 38} {
		for anchor := range 9 {
			anchorFrom := float64(anchor/3 - 1)
			anchorTo := float64(anchor%3 - 1)
			w := routeWire(d.wireObstacles, from, to, margin, anchorFrom, anchorTo)
			cost := w.length() + 5*occupied.overlapLength(w) + 15*(anchorFrom*anchorFrom+anchorTo*anchorTo)
			if w.blocked(d.wireObstacles, from, to) { // a wide margin may leave no way between the cards
				cost += 1e6
			}
			if cost < bestCost {
				best, bestCost = w, cost
			}
		}
	}
	return best
}

// wireCells is the set of grid cells that a wire passes through or next to.
type wireCells map[[2]int]bool

const wireCellSize = 8 // pixels

func forEachCell(w wire, visit func(x, y int)) {
	for i, b := range w[1:] {
		step := b.Sub(w[i])
		for along := 0.0; along < step.Len(); along += wireCellSize {
			p := w[i].Add(step.Unit().Mul(along)).Mul(1.0 / wireCellSize)
			visit(int(math.Floor(p.X)), int(math.Floor(p.Y)))
		}
	}
}

func (t wireCells) add(w wire) {
	forEachCell(w, func(x, y int) {
		for i := range 9 {
			t[[2]int{x + i/3 - 1, y + i%3 - 1}] = true
		}
	})
}

func (t wireCells) overlapLength(w wire) (length float64) {
	forEachCell(w, func(x, y int) {
		if t[[2]int{x, y}] {
			length += wireCellSize
		}
	})
	return length
}
