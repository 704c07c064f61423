package main

import (
	"bytes"
	"image/color"
	"math"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// styles are chosen so that overlapping lines can still be distinguished.
var styles = []vgdraw.LineStyle{
	{Color: color.RGBA{86, 180, 233, 255}, Width: 4},
	{Color: color.Black, Width: 1, Dashes: []vg.Length{4, 3}},
	{Color: color.RGBA{213, 94, 0, 255}, Width: 1.5},
}

// writePlot writes a PNG of the attitude error in the flights with faults.
func writePlot(flights []flight, path string) error {
	image := vgimg.New(8*vg.Inch, 3.4*vg.Inch)
	chart(flights).Draw(vgdraw.Crop(vgdraw.New(image), 4, -8, 4, -4))
	var png bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(&png); err != nil {
		return err
	}
	return os.WriteFile(path, png.Bytes(), 0o644)
}

func chart(flights []flight) *plot.Plot {
	p := plot.New()
	p.Title.Text = "A launch abort with a faulty sensor, replica and switch"
	p.X.Label.Text = "time from ignition (s)"
	p.Y.Label.Text = "attitude error (°)"
	add := func(name string, points plotter.XYs, style vgdraw.LineStyle) {
		line := &plotter.Line{XYs: points, LineStyle: style}
		p.Add(line)
		p.Legend.Add(name, line)
	}
	for i, style := range styles {
		var points plotter.XYs
		for cycle, degrees := range flights[i].errorDegrees {
			points = append(points, plotter.XY{X: float64(cycle) * period, Y: degrees})
		}
		add(flights[i].name, points, style)
	}
	limit := math.Ceil(max(p.Y.Max, -p.Y.Min))
	add("faults begin", plotter.XYs{
		{X: firstFaultyCycle * period, Y: -limit}, {X: firstFaultyCycle * period, Y: limit},
	},
		vgdraw.LineStyle{Color: color.Gray{Y: 140}, Width: 0.75, Dashes: []vg.Length{1, 2}})
	p.Legend.Top = true
	p.Legend.Left = true
	p.Legend.XOffs = 4
	p.Legend.TextStyle.Font.Size = 10
	p.X.Max, p.Y.Min, p.Y.Max = cycles*period, -limit, limit
	return p
}
