package diagram

import (
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// LatencyHistogram draws a task's measured latencies with its bound and deadline.
// It returns nil if nothing was measured.
func LatencyHistogram(t *checker.Task) *canvas.Scene {
	const height = 110
	if len(t.Histogram) == 0 {
		return nil
	}
	s := &canvas.Scene{Title: "The latencies of " + t.Name}
	var maxCount, total int64
	for _, bin := range t.Histogram {
		maxCount = max(maxCount, bin.Count)
		total += bin.Count
	}
	low := ms(min(t.Histogram[0].From, t.Bound))
	high := ms(max(t.Histogram[len(t.Histogram)-1].To, t.Bound))
	margin := max(0.06*(high-low), 0.005)
	x := newAxis(max(0, low-margin), high+margin, plotWidth, 8)
	y := newAxis(0, 1.05*float64(maxCount), height, 4)
	y.step = max(1, y.step)
	x.drawHorizontal(s, height, "outputs, counted by their latency in ms")
	y.drawVertical(s, plotWidth)
	for _, bin := range t.Histogram {
		style := solidBar
		binHeight := max(1.5, y.at(float64(bin.Count)))
		if bin.From > t.Bound {
			style.Fill = red
		}
		if bin.Count > 0 {
			to := min(bin.To, t.Latency.Max) // otherwise the last bin could appear to cross the bound
			x.drawBar(s, style, height-binHeight/2, binHeight, bin.From, to)
		}
	}
	x.drawLimits(s, height, t.Bound, t.Deadline)
	summary := []string{
		"max " + millis(t.Latency.Max),
		"p99 " + millis(t.Latency.P99),
		"p50 " + millis(t.Latency.P50),
		"min " + millis(t.Latency.Min),
		fmt.Sprint(total, " outputs"),
	}
	for i, line := range summary {
		s.Label(secondaryFont, pt(plotWidth+14, 12+19*float64(i)), canvas.Left, line)
	}
	return s
}

// Bar is one row of a bounds chart: a latency bound, and the range of measured latencies.
type Bar struct {
	Name     string
	Bound    time.Duration // 0 for none
	Min, Max time.Duration // 0 if nothing was measured
	Remark   string        // a warning, drawn in red after the bound
}

// BoundsChart draws one row for each Bar. A deadline of 0 is not drawn.
func BoundsChart(title string, bars []Bar, deadline time.Duration) *canvas.Scene {
	s := &canvas.Scene{Title: title}
	var last time.Duration
	entries := []legendEntry{boxEntry("bound", hollowBar)}
	for _, b := range bars {
		if last = max(last, b.Bound, b.Max); b.Max > 0 {
			entries = append(entries[:1], boxEntry("measured, from minimum to maximum", solidBar))
		}
	}
	x := newAxis(0, timeAxisEnd(last, deadline), plotWidth, 10)
	bottom := float64(len(bars))*barPitch + 2
	x.drawHorizontal(s, bottom, "ms")
	for i, b := range bars {
		drawRowName(s, plainFont, rowCentreY(i), b.Name)
		label := "no bound"
		if b.Bound > 0 {
			label = millis(units.RoundUp(b.Bound))
			x.drawBar(s, hollowBar, rowCentreY(i), barHeight+2, 0, b.Bound)
		}
		if b.Max > 0 {
			x.drawBar(s, solidBar, rowCentreY(i), barHeight-4, b.Min, b.Max)
		}
		font := secondaryFont
		if b.Remark != "" {
			font.Colour, label = red, label+", "+b.Remark
		}
		s.Label(font, pt(plotWidth+10, rowCentreY(i)), canvas.Left, label)
	}
	if deadline > 0 {
		x.drawMarker(s, limitStyle, -10, bottom, "deadline", deadline)
	}
	drawLegend(s, pt(0, bottom+57), plotWidth, entries...)
	return s
}
