package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
)

// logarithmic gives all panels one scale, and draws a bar down to each lower bound.
func (f *figure) logarithmic(p *plot.Plot, panel string) error {
	least, most := math.Inf(1), 0.0
	for i, point := range f.points {
		least, most = min(least, point.y), max(most, point.y)
		if f.lows != nil && f.lows[i] > 0 {
			least = min(least, f.lows[i])
		}
	}
	least /= 2
	for i, low := range f.lows {
		if point := f.points[i]; point.panel == panel {
			bar, err := plotter.NewLine(plotter.XYs{{X: point.x, Y: max(low, least)}, {X: point.x, Y: point.y}})
			if err != nil {
				return err
			}
			bar.Color = palette[f.style(panel, point.series)]
			bar.Width = 2
			p.Add(bar)
		}
	}
	p.Y.Min, p.Y.Max, p.Y.Scale, p.Y.Tick.Marker = least, 2*most, plot.LogScale{}, plot.TickerFunc(decadeTicks)
	if f.logX {
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
	}
	return nil
}

// decadeTicks marks at most seven powers of ten.
func decadeTicks(bottom, top float64) (ticks []plot.Tick) {
	first := int(math.Ceil(math.Log10(bottom)))
	last := int(math.Floor(math.Log10(top)))
	for power := last; power >= first; power -= 1 + (last-first)/7 {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(power), Label: fmt.Sprintf("1e%d", power)})
	}
	slices.Reverse(ticks)
	return ticks
}
