package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"text/tabwriter"
)

// A result holds the output of one experiment.
type result struct {
	figures  []*figure
	findings []finding
}

// A finding compares one of our numbers with the published one.
type finding struct{ what, ours, published string }

// A figure is written as one CSV file and one PNG.
type figure struct {
	name, xLabel, yLabel string
	// categories, if set, makes the figure a bar chart. A point's x is then an index into it.
	categories []string
	points     []point
	logX, logY bool
	// lowerBounds, if set, holds a lower bound for each point. The point's y is then the upper bound.
	lowerBounds []float64
}

type point struct {
	panel, series string
	x, y          float64
}

func (r *result) figure(name, xLabel, yLabel string, categories ...string) *figure {
	f := &figure{name: name, xLabel: xLabel, yLabel: yLabel, categories: categories}
	r.figures = append(r.figures, f)
	return f
}

func (r *result) addFinding(what, ours, published string) {
	r.findings = append(r.findings, finding{what, ours, published})
}

func (f *figure) add(panel, series string, x, y float64) {
	f.points = append(f.points, point{panel, series, x, y})
}

// values returns the coordinates of a series, in the order in which they were added.
func (f *figure) values(panel, series string) (xs, ys []float64) {
	for _, p := range f.points {
		if p.panel == panel && p.series == series {
			xs, ys = append(xs, p.x), append(ys, p.y)
		}
	}
	return xs, ys
}

func (f *figure) ys(panel, series string) []float64 {
	_, ys := f.values(panel, series)
	return ys
}

func (f *figure) panels() (names []string) {
	for _, p := range f.points {
		if !slices.Contains(names, p.panel) {
			names = append(names, p.panel)
		}
	}
	return names
}

func (f *figure) series(panel string) (names []string) {
	for _, p := range f.points {
		if p.panel == panel && !slices.Contains(names, p.series) {
			names = append(names, p.series)
		}
	}
	return names
}

func (f *figure) writeCSV(w io.Writer) error {
	rows := [][]string{{"panel", "series", f.xLabel, f.yLabel}}
	if f.lowerBounds != nil {
		rows[0] = append(rows[0], "lower bound")
	}
	for i, p := range f.points {
		x := formatNumber(p.x)
		if f.categories != nil {
			x = f.categories[int(p.x)]
		}
		row := []string{p.panel, p.series, x, formatNumber(p.y)}
		if f.logY {
			row[3] = fmt.Sprint(p.y)
		}
		if f.lowerBounds != nil {
			row = append(row, fmt.Sprint(f.lowerBounds[i]))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (r *result) save(dir string) error {
	for _, f := range r.figures {
		for extension, write := range map[string]func(io.Writer) error{".csv": f.writeCSV, ".png": f.writePNG} {
			var data bytes.Buffer
			if err := write(&data); err != nil {
				return fmt.Errorf("draw %s: %w", f.name, err)
			}
			if err := os.WriteFile(filepath.Join(dir, f.name+extension), data.Bytes(), 0o666); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *result) print(out io.Writer, name string) {
	w := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintf(w, "%s\tOURS\tPUBLISHED\n", name)
	for _, f := range r.findings {
		fmt.Fprintf(w, "  %s\t%s\t%s\n", f.what, f.ours, f.published)
	}
	fmt.Fprintln(w)
	_ = w.Flush() // this is only a summary; the results have been saved to files
}

func formatNumber(v float64) string { return strconv.FormatFloat(math.Round(v*1e4)/1e4, 'f', -1, 64) }

// formatRatios formats the range of some ratios, such as "1.20–1.40×".
func formatRatios(ratios ...float64) string {
	if slices.ContainsFunc(ratios, func(r float64) bool { return math.IsNaN(r) || math.IsInf(r, 0) }) {
		return "too few samples"
	}
	lowest := fmt.Sprintf("%.2f", slices.Min(ratios))
	highest := fmt.Sprintf("%.2f", slices.Max(ratios))
	if lowest == highest {
		return lowest + "×"
	}
	return lowest + "–" + highest + "×"
}
