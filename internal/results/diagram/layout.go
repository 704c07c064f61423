package diagram

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// cardGap is the minimum distance between two cards in pixels: enough for an arrow and its hop number.
const cardGap = 50

// smallNetwork is the largest number of positions at which the layout is stretched to use the page's width.
const smallNetwork = 10

// layOut places boxes of the given sizes so that linked ones are close and none overlap, with
// labelSpace extra pixels along each link. For small networks it keeps the best of several attempts.
func layOut(sizes []point, links [][2]int, labelSpace float64) []rect {
	n := len(sizes)
	hop := pt(cardGap+8+labelSpace, cardGap+8+labelSpace/2)
	for _, size := range sizes {
		hop = hop.Add(size.Mul(1 / float64(n)))
	}
	if n > maxStackedPositions {
		hop = hop.Mul(1.25) // spread out, because separate branches may end up less than one hop apart
	} else if n <= smallNetwork {
		hop.X *= 1.35
	}
	all := makeSprings(n, links)
	var best []rect
	bestCost := math.Inf(1)
	for seed := range max(1, min(48, 4000/(1+n+len(links)), 40000/(1+n*n))) {
		at := minimizeStress(n, all, uint64(seed))
		zoom := 1.0
		if n > smallNetwork && n <= 2*smallNetwork { // also try tighter layouts, so that labels stay legible in print
			zoom -= 0.1 * float64(seed%4)
		}
		// a highly branched network has a small diameter, and needs more area for its cards
		if n > maxStackedPositions {
			size := canvas.Bounds(at).Size()
			zoom = max(1, math.Sqrt(2*float64(n)/((size.X+1)*(size.Y+1))))
		}
		for i, p := range at {
			at[i] = pt(p.X*hop.X, p.Y*hop.Y).Mul(zoom)
		}
		boxes := removeOverlaps(at, sizes)
		if n > 200 {
			return boxes
		}
		if cost := layoutCost(boxes, links, hop.Len()); cost < bestCost {
			best, bestCost = boxes, cost
		}
	}
	return best
}

// removeOverlaps moves each box along a spiral to the nearest free position, starting with the innermost box.
func removeOverlaps(at, sizes []point) []rect {
	order := make([]int, len(at))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(at[a].Len(), at[b].Len()) })
	boxes, taken := make([]rect, len(at)), newRectIndex()
	for _, i := range order {
		const goldenAngle = 2.399963229728653
		for try := 0.0; ; try++ {
			sin, cos := math.Sincos(try * goldenAngle)
			p := at[i].Add(pt(cos, sin).Mul(4*math.Sqrt(try) + try/16))
			boxes[i] = canvas.Around(pt(math.Round(p.X), math.Round(p.Y)), sizes[i])
			if taken.isFree(boxes[i].Grow(cardGap)) {
				break
			}
		}
		taken.add(boxes[i])
	}
	return boxes
}

// layoutCost scores a layout; lower is better. It adds up the lengths of the links, their
// crossings, the cards that lie in their way, and the overall size.
func layoutCost(boxes []rect, links [][2]int, hop float64) (cost float64) {
	var centres []point
	for _, box := range boxes {
		centres = append(centres, box.Centre())
	}
	side := func(l [2]int, of int) float64 {
		normal := centres[l[1]].Sub(centres[l[0]]).RotateRight()
		p := centres[of].Sub(centres[l[0]])
		return normal.X*p.X + normal.Y*p.Y
	}
	for i, l := range links {
		cost += centres[l[0]].Sub(centres[l[1]]).Len() / hop
		for j, box := range boxes {
			if _, _, hit := box.Grow(clearance).Clip(centres[l[0]], centres[l[1]]); hit && j != l[0] && j != l[1] {
				cost += 2
			}
		}
		for _, m := range links[:i] {
			if side(l, m[0])*side(l, m[1]) < -1 && side(m, l[0])*side(m, l[1]) < -1 {
				cost++
			}
		}
	}
	if len(centres) > 0 {
		size := canvas.Bounds(centres).Size()
		cost += (2*size.X + 3*size.Y) / hop
	}
	return cost
}

// A rectIndex is a uniform grid that finds the rectangles in an area without scanning all of them.
type rectIndex struct {
	boxes []rect
	cells map[[2]int][]int
}

func newRectIndex() *rectIndex { return &rectIndex{cells: map[[2]int][]int{}} }

func cellsOf(r rect) iter.Seq[[2]int] {
	cell := func(x float64) int { return int(math.Floor(x / 200)) }
	return func(yield func([2]int) bool) {
		for x := cell(r.Min.X); x <= cell(r.Max.X); x++ {
			for y := cell(r.Min.Y); y <= cell(r.Max.Y); y++ {
				if !yield([2]int{x, y}) {
					return
				}
			}
		}
	}
}

func (g *rectIndex) add(r rect) {
	for cell := range cellsOf(r) {
		g.cells[cell] = append(g.cells[cell], len(g.boxes))
	}
	g.boxes = append(g.boxes, r)
}

// overlapping iterates over the rectangles that overlap r. It may yield one more than once.
func (g *rectIndex) overlapping(r rect) iter.Seq[rect] {
	return func(yield func(rect) bool) {
		for cell := range cellsOf(r) {
			for _, i := range g.cells[cell] {
				if g.boxes[i].Overlaps(r) && !yield(g.boxes[i]) {
					return
				}
			}
		}
	}
}

func (g *rectIndex) isFree(r rect) bool {
	for range g.overlapping(r) {
		return false
	}
	return true
}
