package diagram

import (
	"math"
	"slices"
)

// crossLinks leaves out those that the route does not take, if all would hide the planes.
func (d *drawing) crossLinks(hops []hop) [][2]string {
	const most = 6
	cables := CrossLinks(d.Plan)
	if d.routeOnly = len(cables) > most && len(hops) > 0; !d.routeOnly {
		return cables
	}
	return slices.DeleteFunc(cables, func(c [2]string) bool {
		return !slices.ContainsFunc(hops, func(h hop) bool {
			return c == [2]string{h.from, h.to} || c == [2]string{h.to, h.from}
		})
	})
}

// layCrossLink takes the course that least runs along other wires.
func (d *drawing) layCrossLink(from, to rect, busy tracks) (best wire) {
	least := math.Inf(1)
	for _, margin := range []float64{14, 24, 38} {
		for lean := range 9 {
			leanFrom, leanTo := float64(lean/3-1), float64(lean%3-1)
			w := lay(d.solid, from, to, margin, leanFrom, leanTo)
			cost := w.length() + 5*busy.shared(w) + 15*(leanFrom*leanFrom+leanTo*leanTo)
			if w.blocked(d.solid, from, to) { // a wide margin may leave no way between the cards
				cost += 1e6
			}
			if cost < least {
				best, least = w, cost
			}
		}
	}
	return best
}

// tracks marks the squares that wires run through or next to.
type tracks map[[2]int]bool

const trackSquare = 8

func squares(w wire, visit func(x, y int)) {
	for i, b := range w[1:] {
		step := b.Sub(w[i])
		for along := 0.0; along < step.Len(); along += trackSquare {
			p := w[i].Add(step.Unit().Mul(along)).Mul(1.0 / trackSquare)
			visit(int(math.Floor(p.X)), int(math.Floor(p.Y)))
		}
	}
}

func (t tracks) add(w wire) {
	squares(w, func(x, y int) {
		for i := range 9 {
			t[[2]int{x + i/3 - 1, y + i%3 - 1}] = true
		}
	})
}

func (t tracks) shared(w wire) (length float64) {
	squares(w, func(x, y int) {
		if t[[2]int{x, y}] {
			length += trackSquare
		}
	})
	return length
}
