package diagram

import (
	"math"
	"strconv"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// The dimensions of charts, in pixels. Row names lie left of x = 0, and the plot right of it.
const (
	plotWidth    = 620
	barHeight    = 12
	barPitch     = 22 // the distance between two rows
	rowNameWidth = 200
)

var (
	gridStyle   = canvas.Style{Stroke: lightGrey, Width: 1}
	solidBar    = canvas.Style{Fill: blue}
	hollowBar   = canvas.Style{Fill: paleBlue, Stroke: blue, Width: 1}
	executeBar  = canvas.Style{Fill: 0xe0962a, Stroke: amber, Width: 1}
	boundStyle  = canvas.Style{Stroke: nearBlack, Width: 1.5}
	limitStyle  = canvas.Style{Stroke: red, Width: 1.5, Dash: 4}
	accentStyle = canvas.Style{Stroke: blue, Width: 2}
)

// An axis maps values from low to high onto pixels from 0 to length, with a tick at each multiple of step.
type axis struct{ low, high, step, length float64 }

func newAxis(low, high, length float64, ticks int) axis {
	if high <= low {
		high = low + 1
	}
	return axis{low, high, roundStep((high - low) / float64(ticks)), length}
}

// roundStep rounds x up to 1, 2 or 5 times a power of ten.
func roundStep(x float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= x {
			return factor * power
		}
	}
	return 10 * power
}

func (a axis) at(value float64) float64 { return (value - a.low) / (a.high - a.low) * a.length }

func (a axis) ticks(each func(at float64, label string)) {
	decimals := max(0, -int(math.Floor(math.Log10(a.step)+1e-9)))
	first := math.Ceil(a.low/a.step - 1e-9)
	for i := 0.0; i < 50 && (first+i)*a.step <= a.high+a.step*1e-9; i++ {
		value := (first + i) * a.step
		each(a.at(value), strconv.FormatFloat(value, 'f', decimals, 64))
	}
}

// drawHorizontal draws the axis and its grid lines for a plot that extends from y = 0 to bottom.
func (a axis) drawHorizontal(s *canvas.Scene, bottom float64, title string) {
	nextFreeX := math.Inf(-1)
	a.ticks(func(x float64, label string) {
		s.Line(gridStyle, pt(x, 0), pt(x, bottom+4))
		if x-secondaryFont.Width(label)/2 > nextFreeX {
			nextFreeX = s.Label(secondaryFont, pt(x, bottom+16), canvas.Centre, label).Max.X + 6
		}
	})
	s.Line(canvas.Style{Stroke: silver, Width: 1}, pt(0, bottom), pt(a.length, bottom))
	s.Label(secondaryFont, pt(a.length/2, bottom+34), canvas.Centre, title)
}

// drawVertical draws the axis to the left of a plot of the given width, with its grid lines.
func (a axis) drawVertical(s *canvas.Scene, width float64) {
	a.ticks(func(y float64, label string) {
		s.Line(gridStyle, pt(-4, a.length-y), pt(width, a.length-y))
		s.Label(secondaryFont, pt(-8, a.length-y), canvas.Right, label)
	})
}

// drawBar draws a time span as a bar centred on y. It is at least 1.5 pixels wide, so that it stays visible.
func (a axis) drawBar(s *canvas.Scene, style canvas.Style, y, height float64, from, to time.Duration) {
	left := a.at(ms(from))
	s.Box(style, canvas.At(left, y-height/2, max(1.5, a.at(ms(to))-left), height), 0)
}

// drawMarker draws a vertical line at time t, with a label at height y. If t is
// outside the axis, it draws only the label, with an arrow.
func (a axis) drawMarker(s *canvas.Scene, style canvas.Style, y, bottom float64, name string, t time.Duration) {
	font := canvas.Font{Size: 12, Colour: style.Stroke}
	label := name + " " + millis(t)
	if name == "bound" {
		label = name + " " + millis(units.RoundUp(t))
	}
	x := a.at(ms(t))
	switch {
	case x > a.length:
		s.Label(font, pt(a.length, y), canvas.Right, label+" →")
	case x < 0:
		s.Label(font, pt(0, y), canvas.Left, "← "+label)
	default:
		s.Line(style, pt(x, y-6), pt(x, bottom))
		s.Label(font, pt(x-5, y), canvas.Right, label)
	}
}

// drawLimits draws markers for the bound and the deadline. The later line is the
// taller, so that its label, which lies to its left, clears the earlier line.
func (a axis) drawLimits(s *canvas.Scene, bottom float64, bound, deadline time.Duration) {
	boundAt, deadlineAt := -10.0, -27.0
	if bound > deadline {
		boundAt, deadlineAt = deadlineAt, boundAt
	}
	a.drawMarker(s, boundStyle, boundAt, bottom, "bound", bound)
	a.drawMarker(s, limitStyle, deadlineAt, bottom, "deadline", deadline)
}

// timeAxisEnd returns the end of a time axis in ms. The axis includes the deadline
// unless the data would then fill less than half of it.
func timeAxisEnd(last, deadline time.Duration) float64 {
	if deadline/2 <= last {
		last = max(last, deadline)
	}
	return 1.03 * ms(last)
}

func drawRowName(s *canvas.Scene, font canvas.Font, y float64, name string) {
	s.Label(font, pt(-10, y), canvas.Right, font.Fit(name, rowNameWidth))
}

func rowCentreY(row int) float64 { return (float64(row) + 0.5) * barPitch }

func ms(d time.Duration) float64 { return float64(d) / 1e6 }

func shortMillis(d time.Duration) string {
	return strconv.FormatFloat(ms(d.Round(time.Microsecond)), 'f', -1, 64)
}

func millis(d time.Duration) string { return shortMillis(d) + " ms" }
