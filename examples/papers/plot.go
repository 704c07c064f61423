package main

import (
	"image/color"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// palette is the Okabe-Ito palette, which suits colour-blind readers.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255},
	{86, 180, 233, 255},
}

// heuristicSuffix marks a series that is drawn dashed, in the colour of the series without the suffix.
const heuristicSuffix = ", heuristic"

const (
	panelWidth, panelHeight = 4.6 * vg.Inch, 2.5 * vg.Inch
	legendWidth             = 1.5 * vg.Inch
	barWidth                = 9
)

func (f *figure) writePNG(w io.Writer) error {
	panels := f.panels()
	tiles := draw.Tiles{
		Cols:      min(2, len(panels)),
		Rows:      (len(panels) + 1) / 2,
		PadX:      8,
		PadY:      8,
		PadTop:    4,
		PadLeft:   4,
		PadBottom: 4,
	}
	image := vgimg.New(panelWidth*vg.Length(tiles.Cols), panelHeight*vg.Length(tiles.Rows))
	for i, name := range panels {
		p, legend, err := f.panel(name)
		if err != nil {
			return err
		}
		tile := tiles.At(draw.New(image), i%tiles.Cols, i/tiles.Cols)
		p.Draw(draw.Crop(tile, 0, -legendWidth, 0, 0))
		legend.Draw(draw.Crop(tile, tile.Size().X-legendWidth+6, 0, 0, -16))
	}
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(w)
	return err
}

func (f *figure) panel(name string) (*plot.Plot, plot.Legend, error) {
	p, legend := plot.New(), plot.NewLegend()
	p.Title.Text = name
	p.X.Label.Text = f.xLabel
	p.Y.Label.Text = f.yLabel
	legend.Top = true
	legend.Left = true
	legend.TextStyle.Font.Size = 9
	legend.ThumbnailWidth = 16
	grid := plotter.NewGrid()
	grid.Vertical.Color = nil
	grid.Horizontal.Color = color.Gray{Y: 225}
	p.Add(grid)
	add := f.addLine
	if f.categories != nil {
		add = f.addBars
	}
	for _, series := range f.series(name) {
		if err := add(p, &legend, name, series); err != nil {
			return nil, legend, err
		}
	}
	p.X.Tick.Marker = f.sampleTicks()
	if f.categories != nil {
		p.NominalX(f.categories...)
		p.X.Min, p.X.Max = -0.5, float64(len(f.categories))-0.5
	}
	if f.logY {
		return p, legend, f.useLogScale(p, name)
	}
	p.Y.Min, p.Y.Tick.Marker = 0, plot.TickerFunc(roundTicks)
	for _, point := range f.points {
		p.Y.Max = max(p.Y.Max, 1.03*point.y) // all panels share one scale
	}
	return p, legend, nil
}

// sampleTicks returns a tick for each x value that has a point.
func (f *figure) sampleTicks() (ticks plot.ConstantTicks) {
	for _, point := range f.points {
		if tick := (plot.Tick{Value: point.x, Label: formatNumber(point.x)}); !slices.Contains(ticks, tick) {
			ticks = append(ticks, tick)
		}
	}
	return ticks
}

// roundTicks returns ticks from 0, in at most seven steps of 1, 2 or 5 times a power of ten.
func roundTicks(_, top float64) (ticks []plot.Tick) {
	const maxSteps = 7
	power := math.Pow(10, math.Floor(math.Log10(top/maxSteps)))
	factors := []float64{1, 2, 5, 10}
	step := power * factors[max(0, slices.IndexFunc(factors, func(f float64) bool { return top <= maxSteps*f*power }))]
	for i := range maxSteps + 1 {
		if at := float64(i) * step; at <= top {
			ticks = append(ticks, plot.Tick{Value: at, Label: formatNumber(at)})
		}
	}
	return ticks
}

// style returns a series' index into palette. A heuristic series shares the index of its main series.
func (f *figure) style(panel, series string) int {
	plain := slices.DeleteFunc(f.series(panel), func(s string) bool { return strings.HasSuffix(s, heuristicSuffix) })
	return max(0, slices.Index(plain, strings.TrimSuffix(series, heuristicSuffix))) % len(palette)
}

func (f *figure) addLine(p *plot.Plot, legend *plot.Legend, panel, series string) error {
	var xys plotter.XYs
	xs, ys := f.values(panel, series)
	for i := range xs {
		xys = append(xys, plotter.XY{X: xs[i], Y: ys[i]})
	}
	line, marks, err := plotter.NewLinePoints(xys)
	if err != nil {
		return err
	}
	style := f.style(panel, series)
	line.Color, marks.Color, marks.Shape = palette[style], palette[style], plotutil.Shape(style)
	if strings.HasSuffix(series, heuristicSuffix) {
		line.Dashes, marks.Radius = plotutil.Dashes(1), 0
	}
	p.Add(line, marks)
	legend.Add(series, line, marks)
	return nil
}

func (f *figure) addBars(p *plot.Plot, legend *plot.Legend, panel, series string) error {
	bars, err := plotter.NewBarChart(plotter.Values(f.ys(panel, series)), barWidth)
	if err != nil {
		return err
	}
	style := f.style(panel, series)
	bars.Color, bars.LineStyle.Width = palette[style], 0
	bars.Offset = barWidth * (vg.Length(style) - vg.Length(len(f.series(panel))-1)/2)
	p.Add(bars)
	legend.Add(series, bars)
	return nil
}
