package diagram

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// SweepCharts draws four charts over the cross-link budget: agreement latency, end-to-end bound, mass and cost.
func SweepCharts(t *planner.Tradeoff) []*canvas.Scene {
	return []*canvas.Scene{
		sweepChart(t, "Worst declared agreement latency, ms", func(b planner.Budget) float64 {
			return msRoundedUp(b.WorstLatency)
		}),
		sweepChart(t, "End-to-end bound of the slowest task, ms", func(b planner.Budget) float64 {
			return msRoundedUp(b.Bound)
		}),
		sweepChart(t, "Mass, kg", func(b planner.Budget) float64 { return b.Mass }),
		sweepChart(t, "Cost, thousands of US dollars", func(b planner.Budget) float64 { return b.Cost / 1000 }),
	}
}

// sweepChart plots one quantity over the budgets. A value of 0 means that there is none, and is not plotted.
func sweepChart(t *planner.Tradeoff, title string, valueOf func(planner.Budget) float64) *canvas.Scene {
	const width, height = 380, 170
	s := &canvas.Scene{Title: title}
	sm := valueOf(planner.Budget{Design: t.SM})
	igor := valueOf(planner.Budget{Design: t.IGOR})
	top := max(sm, igor)
	for _, b := range t.Budgets {
		top = max(top, valueOf(b))
	}
	x := newAxis(float64(t.Budgets[0].Max)-0.5, float64(t.Budgets[len(t.Budgets)-1].Max)+0.5, width, 10)
	x.step = max(1, x.step)
	y := newAxis(0, 1.18*top, height, 5)
	x.drawHorizontal(s, height, "budget of cross-link positions")
	y.drawVertical(s, width)
	s.Label(boldFont, pt(0, -18), canvas.Left, title)
	entries := []legendEntry{{"crosstalk", func(s *canvas.Scene, in rect) { drawDot(s, in.Centre(), false) }}}
	for i, baseline := range []float64{sm, igor} {
		style := []canvas.Style{{Stroke: nearBlack, Width: 1.5, Dash: 6}, {Stroke: amber, Width: 2.5, Dash: 2}}[i]
		if baseline > 0 {
			s.Line(style, pt(0, height-y.at(baseline)), pt(width, height-y.at(baseline)))
			entries = append(entries,
				lineEntry(fmt.Sprint([]string{"sm: ", "igor: "}[i], formatValue(baseline)), style))
		}
	}
	drawBudgets(s, t.Budgets, valueOf, func(budget int, value float64) point {
		return pt(x.at(float64(budget)), height-y.at(value))
	})
	if slices.ContainsFunc(t.Budgets, func(b planner.Budget) bool { return b.Enough }) {
		entries = append(entries, legendEntry{"more cables stop helping", func(s *canvas.Scene, in rect) {
			drawRing(s, in.Centre())
		}})
	}
	if slices.ContainsFunc(t.Budgets, isViolated) {
		entries = append(entries, legendEntry{"timing violated", func(s *canvas.Scene, in rect) {
			drawDot(s, in.Centre(), true)
		}})
	}
	drawLegend(s, pt(0, height+57), width, entries...)
	return s
}

func drawBudgets(
	s *canvas.Scene, budgets []planner.Budget, valueOf func(planner.Budget) float64, toPixel func(int, float64) point,
) {
	budgets = slices.DeleteFunc(slices.Clone(budgets), func(b planner.Budget) bool { return valueOf(b) == 0 })
	for i := 1; i < len(budgets); i++ {
		s.Line(accentStyle, toPixel(budgets[i-1].Max, valueOf(budgets[i-1])),
			toPixel(budgets[i].Max, valueOf(budgets[i])))
	}
	labelled := newRectIndex()
	for _, t := range s.Texts {
		labelled.add(t.Box)
	}
	for i, b := range budgets {
		at := toPixel(b.Max, valueOf(b))
		if drawDot(s, at, isViolated(b)); b.Enough && (i == 0 || !budgets[i-1].Enough) {
			drawRing(s, at)
		}
		font := canvas.Font{Size: 12, Colour: blue}
		label := formatValue(valueOf(b))
		if box := font.Box(at.Add(pt(0, 19)), canvas.Centre, label); labelled.isFree(box.Grow(2)) {
			s.Box(canvas.Style{Fill: white}, box, 0)
			labelled.add(s.Label(font, box.Centre(), canvas.Centre, label))
		}
	}
}

func isViolated(b planner.Budget) bool { return b.Timing == timing.Violated }

func drawDot(s *canvas.Scene, at point, isHollow bool) {
	style := canvas.Style{Fill: blue, Stroke: blue, Width: 1.5}
	if isHollow {
		style.Fill = white
	}
	s.Box(style, canvas.Around(at, pt(7, 7)), 4)
}

func drawRing(s *canvas.Scene, at point) { s.Box(boundStyle, canvas.Around(at, pt(17, 17)), 9) }

// msRoundedUp rounds a bound up to the precision with which formatValue prints it.
func msRoundedUp(d time.Duration) float64 {
	const coarseStep = 100 * time.Microsecond
	if d = units.RoundUp(d); d >= 100*time.Millisecond {
		d = (d + coarseStep - 1).Truncate(coarseStep)
	}
	return ms(d)
}

// formatValue formats x with up to three decimals, or with one if x is 100 or more.
func formatValue(x float64) string {
	unit := 1000.0
	if x >= 100 {
		unit = 10
	}
	return strconv.FormatFloat(math.Round(x*unit)/unit, 'f', -1, 64)
}
