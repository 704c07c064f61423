package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
)

// useLogScale sets a logarithmic scale that all panels share, and draws a bar from each point to its lower bound.
func (f *figure) useLogScale(p *plot.Plot, panel string) error {
	minY, maxY := math.Inf(1), 0.0
	for i, point := range f.points {
		minY, maxY = min(minY, point.y), max(maxY, point.y)
		if f.lowerBounds != nil && f.lowerBounds[i] > 0 {
			minY = min(minY, f.lowerBounds[i])
		}
	}
	minY /= 2
	for i, low := range f.lowerBounds {
		if point := f.points[i]; point.panel == panel {
			bar, err := plotter.NewLine(plotter.XYs{{X: point.x, Y: max(low, minY)}, {X: point.x, Y: point.y}})
			if err != nil {
				return err
			}
			bar.Color = palette[f.style(panel, point.series)]
			bar.Width = 2
			p.Add(bar)
		}
	}
	p.Y.Min, p.Y.Max, p.Y.Scale, p.Y.Tick.Marker = minY, 2*maxY, plot.LogScale{}, plot.TickerFunc(decadeTicks)
	if f.logX {
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
	}
	return nil
}

// decadeTicks returns ticks at no more than seven powers of ten.
func decadeTicks(bottom, top float64) (ticks []plot.Tick) {
	first := int(math.Ceil(math.Log10(bottom)))
	last := int(math.Floor(math.Log10(top)))
	for power := last; power >= first; power -= 1 + (last-first)/7 {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(power), Label: fmt.Sprintf("1e%d", power)})
	}
	slices.Reverse(ticks)
	return ticks
}
