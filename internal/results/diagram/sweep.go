package diagram

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// Curves draws the latencies, the mass and the cost of each budget.
func Curves(t *planner.Tradeoff) []*canvas.Scene {
	return []*canvas.Scene{
		curve(t, "Worst agreement latency, ms", func(b planner.Budget) float64 { return ms(b.WorstLatency) }),
		curve(t, "End-to-end bound of the slowest task, ms", func(b planner.Budget) float64 { return ms(b.Bound) }),
		curve(t, "Mass, kg", func(b planner.Budget) float64 { return b.Mass }),
		curve(t, "Cost, thousands of US dollars", func(b planner.Budget) float64 { return b.Cost / 1000 }),
	}
}

// curve leaves out a figure of 0, which stands for none.
func curve(t *planner.Tradeoff, title string, ofBudget func(planner.Budget) float64) *canvas.Scene {
	const width, height = 380, 170
	s := &canvas.Scene{Title: title}
	sm := ofBudget(planner.Budget{Design: t.SM})
	igor := ofBudget(planner.Budget{Design: t.IGOR})
	top := max(sm, igor)
	for _, b := range t.Budgets {
		top = max(top, ofBudget(b))
	}
	x := newScale(float64(t.Budgets[0].Max)-0.5, float64(t.Budgets[len(t.Budgets)-1].Max)+0.5, width, 10)
	x.step = max(1, x.step)
	y := newScale(0, 1.18*top, height, 5)
	x.across(s, height, "budget of cross-link positions")
	y.up(s, width)
	s.Write(strongFont, pt(0, -18), canvas.Left, title)
	keys := []key{{"crosstalk", func(s *canvas.Scene, in rect) { dot(s, in.Centre(), false) }}}
	for i, baseline := range []float64{sm, igor} {
		style := []canvas.Style{{Stroke: ink, Width: 1.5, Dash: 6}, {Stroke: amber, Width: 2.5, Dash: 2}}[i]
		if baseline > 0 {
			s.Line(style, pt(0, height-y.at(baseline)), pt(width, height-y.at(baseline)))
			keys = append(keys, stroke(fmt.Sprint([]string{"sm: ", "igor: "}[i], figure(baseline)), style))
		}
	}
	drawBudgets(s, t.Budgets, ofBudget, func(budget int, value float64) point {
		return pt(x.at(float64(budget)), height-y.at(value))
	})
	if slices.ContainsFunc(t.Budgets, func(b planner.Budget) bool { return b.Enough }) {
		keys = append(keys, key{"more cables stop helping", func(s *canvas.Scene, in rect) { ring(s, in.Centre()) }})
	}
	if slices.ContainsFunc(t.Budgets, func(b planner.Budget) bool { return len(b.Late) > 0 }) {
		keys = append(keys, key{"misses a deadline", func(s *canvas.Scene, in rect) { dot(s, in.Centre(), true) }})
	}
	legend(s, pt(0, height+57), width, keys...)
	return s
}

func drawBudgets(
	s *canvas.Scene, budgets []planner.Budget, of func(planner.Budget) float64, place func(int, float64) point,
) {
	budgets = slices.DeleteFunc(slices.Clone(budgets), func(b planner.Budget) bool { return of(b) == 0 })
	for i := 1; i < len(budgets); i++ {
		s.Line(accentStyle, place(budgets[i-1].Max, of(budgets[i-1])), place(budgets[i].Max, of(budgets[i])))
	}
	written := newGrid()
	for _, t := range s.Texts {
		written.add(t.Box)
	}
	for i, b := range budgets {
		at := place(b.Max, of(b))
		if dot(s, at, len(b.Late) > 0); b.Enough && (i == 0 || !budgets[i-1].Enough) {
			ring(s, at)
		}
		font := canvas.Font{Size: 12, Colour: blue}
		label := figure(of(b))
		if box := font.Box(at.Add(pt(0, 19)), canvas.Centre, label); written.free(box.Grow(2)) {
			s.Box(canvas.Style{Fill: white}, box, 0)
			written.add(s.Write(font, box.Centre(), canvas.Centre, label))
		}
	}
}

func dot(s *canvas.Scene, at point, hollow bool) {
	style := canvas.Style{Fill: blue, Stroke: blue, Width: 1.5}
	if hollow {
		style.Fill = white
	}
	s.Box(style, canvas.Around(at, pt(7, 7)), 4)
}

func ring(s *canvas.Scene, at point) { s.Box(boundStyle, canvas.Around(at, pt(17, 17)), 9) }

// figure keeps three decimals of a small number, and one of a large.
func figure(x float64) string {
	unit := 1000.0
	if x >= 100 {
		unit = 10
	}
	return strconv.FormatFloat(math.Round(x*unit)/unit, 'f', -1, 64)
}
