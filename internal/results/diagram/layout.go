package diagram

import (
	"cmp"
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// cardGap is the least room between two cards: enough for an arrow and its number.
const cardGap = 50

// roomy is the most positions for which a page has width to spare.
const roomy = 10

// arrange places boxes of those sizes so that linked ones are near and none
// overlap. A small network gets the tidiest of several tries.
func arrange(sizes []point, links [][2]int, slack float64) []rect {
	n := len(sizes)
	hop := pt(cardGap+8+slack, cardGap+8+slack/2)
	for _, size := range sizes {
		hop = hop.Add(size.Mul(1 / float64(n)))
	}
	if n > maxStacked {
		hop = hop.Mul(1.25) // branches of a large network lie closer than a hop
	} else if n <= roomy {
		hop.X *= 1.35
	}
	all := springs(n, links)
	var best []rect
	least := math.Inf(1)
	for seed := range max(1, min(48, 4000/(1+n+len(links)), 40000/(1+n*n))) {
		at := relax(n, all, uint64(seed))
		zoom := 1.0
		if n > roomy && n <= 2*roomy { // so that its labels are not too small on paper
			zoom -= 0.1 * float64(seed%4)
		}
		if n > maxStacked { // a bushy network has more cards than its few hops have room for
			size := canvas.Bounds(at).Size()
			zoom = max(1, math.Sqrt(2*float64(n)/((size.X+1)*(size.Y+1))))
		}
		for i, p := range at {
			at[i] = pt(p.X*hop.X, p.Y*hop.Y).Mul(zoom)
		}
		boxes := separate(at, sizes)
		if n > 200 {
			return boxes
		}
		if cost := clutter(boxes, links, hop.Len()); cost < least {
			best, least = boxes, cost
		}
	}
	return best
}

// separate gives each box the nearest free place on a spiral, the inner ones first.
func separate(at, sizes []point) []rect {
	order := make([]int, len(at))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(at[a].Len(), at[b].Len()) })
	boxes, taken := make([]rect, len(at)), newGrid()
	for _, i := range order {
		const goldenAngle = 2.399963229728653
		for try := 0.0; ; try++ {
			sin, cos := math.Sincos(try * goldenAngle)
			p := at[i].Add(pt(cos, sin).Mul(4*math.Sqrt(try) + try/16))
			boxes[i] = canvas.Around(pt(math.Round(p.X), math.Round(p.Y)), sizes[i])
			if taken.free(boxes[i].Grow(cardGap)) {
				break
			}
		}
		taken.add(boxes[i])
	}
	return boxes
}

// clutter counts against a layout its links' crossings and lengths, the cards
// in their way, and its size.
func clutter(boxes []rect, links [][2]int, hop float64) (cost float64) {
	var centres []point
	for _, box := range boxes {
		centres = append(centres, box.Centre())
	}
	side := func(l [2]int, of int) float64 {
		normal := centres[l[1]].Sub(centres[l[0]]).Right()
		p := centres[of].Sub(centres[l[0]])
		return normal.X*p.X + normal.Y*p.Y
	}
	for i, l := range links {
		cost += centres[l[0]].Sub(centres[l[1]]).Len() / hop
		for j, box := range boxes {
			if _, _, hit := box.Grow(clearance).Cut(centres[l[0]], centres[l[1]]); hit && j != l[0] && j != l[1] {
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

// A grid finds the boxes in an area without looking at all of them.
type grid struct {
	boxes []rect
	cells map[[2]int][]int
}

func newGrid() *grid { return &grid{cells: map[[2]int][]int{}} }

func cellsOf(r rect) func(func([2]int) bool) {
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

func (g *grid) add(r rect) {
	for cell := range cellsOf(r) {
		g.cells[cell] = append(g.cells[cell], len(g.boxes))
	}
	g.boxes = append(g.boxes, r)
}

// within may give a box more than once.
func (g *grid) within(r rect) func(func(rect) bool) {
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

func (g *grid) free(r rect) bool {
	for range g.within(r) {
		return false
	}
	return true
}
