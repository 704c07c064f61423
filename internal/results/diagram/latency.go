package diagram

import (
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

// Distribution draws a task's measured latencies against its bound, or gives
// nil if there are none.
func Distribution(t *checker.Task) *canvas.Scene {
	const height = 110
	if len(t.Histogram) == 0 {
		return nil
	}
	s := &canvas.Scene{Title: "The latencies of " + t.Name}
	var most, all int64
	for _, bin := range t.Histogram {
		most, all = max(most, bin.Count), all+bin.Count
	}
	low := ms(min(t.Histogram[0].From, t.Bound))
	high := ms(max(t.Histogram[len(t.Histogram)-1].To, t.Bound))
	margin := max(0.06*(high-low), 0.005)
	x := newScale(max(0, low-margin), high+margin, plotWidth, 8)
	y := newScale(0, 1.05*float64(most), height, 4)
	y.step = max(1, y.step)
	x.across(s, height, "outputs, counted by their latency in ms")
	y.up(s, plotWidth)
	for _, bin := range t.Histogram {
		style := solidBar
		tall := max(1.5, y.at(float64(bin.Count)))
		if bin.From > t.Bound {
			style.Fill = red
		}
		if bin.Count > 0 {
			to := min(bin.To, t.Latency.Max) // or the last bin could seem to cross the bound
			x.bar(s, style, height-tall/2, tall, bin.From, to)
		}
	}
	x.limits(s, height, t.Bound, t.Deadline)
	for i, line := range []string{"max " + millis(t.Latency.Max), "p99 " + millis(t.Latency.P99),
		"p50 " + millis(t.Latency.P50),
		"min " + millis(t.Latency.Min), fmt.Sprint(all, " outputs")} {
		s.Write(quietFont, pt(plotWidth+14, 12+19*float64(i)), canvas.Left, line)
	}
	return s
}

// Bar is a bound, with the range that was measured under it.
type Bar struct {
	Name     string
	Bound    time.Duration // 0 for none
	Min, Max time.Duration // 0 if nothing was measured
	Remark   string
}

// Bounds draws a bar for each bound. The deadline may be 0.
func Bounds(title string, bars []Bar, deadline time.Duration) *canvas.Scene {
	s := &canvas.Scene{Title: title}
	var last time.Duration
	keys := []key{swatch("bound", hollowBar)}
	for _, b := range bars {
		if last = max(last, b.Bound, b.Max); b.Max > 0 {
			keys = append(keys[:1], swatch("measured, from least to greatest", solidBar))
		}
	}
	x := newScale(0, reach(last, deadline), plotWidth, 10)
	bottom := float64(len(bars))*barPitch + 2
	x.across(s, bottom, "ms")
	for i, b := range bars {
		rowName(s, plainFont, rowMiddle(i), b.Name)
		figure := "no bound"
		if b.Bound > 0 {
			figure = millis(b.Bound)
			x.bar(s, hollowBar, rowMiddle(i), barHeight+2, 0, b.Bound)
		}
		if b.Max > 0 {
			x.bar(s, solidBar, rowMiddle(i), barHeight-4, b.Min, b.Max)
		}
		font := quietFont
		if b.Remark != "" {
			font.Colour, figure = red, figure+", "+b.Remark
		}
		s.Write(font, pt(plotWidth+10, rowMiddle(i)), canvas.Left, figure)
	}
	if deadline > 0 {
		x.mark(s, limitStyle, -10, bottom, "deadline", deadline)
	}
	legend(s, pt(0, bottom+57), plotWidth, keys...)
	return s
}
