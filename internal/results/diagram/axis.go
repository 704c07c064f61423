package diagram

import (
	"math"
	"strconv"
	"time"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// Charts have their names left of 0 and their plot right of it.
const (
	plotWidth = 620
	barHeight = 12
	barPitch  = 22
	nameRoom  = 200
)

var (
	gridStyle   = canvas.Style{Stroke: mist, Width: 1}
	solidBar    = canvas.Style{Fill: blue}
	hollowBar   = canvas.Style{Fill: paleBlue, Stroke: blue, Width: 1}
	executeBar  = canvas.Style{Fill: 0xe0962a, Stroke: amber, Width: 1}
	boundStyle  = canvas.Style{Stroke: ink, Width: 1.5}
	limitStyle  = canvas.Style{Stroke: red, Width: 1.5, Dash: 4}
	accentStyle = canvas.Style{Stroke: blue, Width: 2}
)

// A scale maps values to pixels, from 0 to length, and has round ticks.
type scale struct{ low, high, step, length float64 }

func newScale(low, high, length float64, ticks int) scale {
	if high <= low {
		high = low + 1
	}
	return scale{low, high, roundStep((high - low) / float64(ticks)), length}
}

// roundStep is the least of 1, 2, 5, 10, 20... times a power of ten that reaches x.
func roundStep(x float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= x {
			return factor * power
		}
	}
	return 10 * power
}

func (c scale) at(value float64) float64 { return (value - c.low) / (c.high - c.low) * c.length }

func (c scale) ticks(each func(at float64, label string)) {
	decimals := max(0, -int(math.Floor(math.Log10(c.step)+1e-9)))
	first := math.Ceil(c.low/c.step - 1e-9)
	for i := 0.0; i < 50 && (first+i)*c.step <= c.high+c.step*1e-9; i++ {
		value := (first + i) * c.step
		each(c.at(value), strconv.FormatFloat(value, 'f', decimals, 64))
	}
}

// across draws the scale below a plot that runs from 0 down to bottom.
func (c scale) across(s *canvas.Scene, bottom float64, title string) {
	free := math.Inf(-1)
	c.ticks(func(x float64, label string) {
		s.Line(gridStyle, pt(x, 0), pt(x, bottom+4))
		if x-quietFont.Width(label)/2 > free {
			free = s.Write(quietFont, pt(x, bottom+16), canvas.Centre, label).Max.X + 6
		}
	})
	s.Line(canvas.Style{Stroke: silver, Width: 1}, pt(0, bottom), pt(c.length, bottom))
	s.Write(quietFont, pt(c.length/2, bottom+34), canvas.Centre, title)
}

// up draws the scale left of a plot that is width wide.
func (c scale) up(s *canvas.Scene, width float64) {
	c.ticks(func(y float64, label string) {
		s.Line(gridStyle, pt(-4, c.length-y), pt(width, c.length-y))
		s.Write(quietFont, pt(-8, c.length-y), canvas.Right, label)
	})
}

// bar is never too thin to be seen.
func (c scale) bar(s *canvas.Scene, style canvas.Style, y, height float64, from, to time.Duration) {
	left := c.at(ms(from))
	s.Box(style, canvas.At(left, y-height/2, max(1.5, c.at(ms(to))-left), height), 0)
}

// mark draws a line at a time, with its label at y, above the plot.
func (c scale) mark(s *canvas.Scene, style canvas.Style, y, bottom float64, name string, t time.Duration) {
	font := canvas.Font{Size: 12, Colour: style.Stroke}
	label := name + " " + millis(t)
	x := c.at(ms(t))
	switch {
	case x > c.length:
		s.Write(font, pt(c.length, y), canvas.Right, label+" →")
	case x < 0:
		s.Write(font, pt(0, y), canvas.Left, "← "+label)
	default:
		s.Line(style, pt(x, y-6), pt(x, bottom))
		s.Write(font, pt(x-5, y), canvas.Right, label)
	}
}

// limits makes the later line the taller, as a label lies left of its line.
func (c scale) limits(s *canvas.Scene, bottom float64, bound, deadline time.Duration) {
	boundAt, deadlineAt := -10.0, -27.0
	if bound > deadline {
		boundAt, deadlineAt = deadlineAt, boundAt
	}
	c.mark(s, boundStyle, boundAt, bottom, "bound", bound)
	c.mark(s, limitStyle, deadlineAt, bottom, "deadline", deadline)
}

// reach is where a time axis ends: past the deadline, unless that would squeeze the rest.
func reach(last, deadline time.Duration) float64 {
	if deadline/2 <= last {
		last = max(last, deadline)
	}
	return 1.03 * ms(last)
}

func rowName(s *canvas.Scene, font canvas.Font, y float64, name string) {
	s.Write(font, pt(-10, y), canvas.Right, font.Fit(name, nameRoom))
}

func rowMiddle(row int) float64 { return (float64(row) + 0.5) * barPitch }

func ms(d time.Duration) float64 { return float64(d) / 1e6 }

func shortMillis(d time.Duration) string {
	return strconv.FormatFloat(ms(d.Round(time.Microsecond)), 'f', -1, 64)
}

func millis(d time.Duration) string { return shortMillis(d) + " ms" }
