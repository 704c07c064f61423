// Package diagram draws network diagrams, timelines and latency charts as canvas scenes.
// Colour is never the only cue: each meaning also has a shape, a line weight or a label.
package diagram

import "github.com/xtplan/xtplan/internal/results/diagram/canvas"

type (
	point = canvas.Point
	rect  = canvas.Rect
)

var pt = canvas.Pt

// The palette. Blue and amber also differ in lightness, so colour-blind readers can tell them apart.
const (
	nearBlack canvas.Colour = 0x1b2430
	grey      canvas.Colour = 0x566170
	silver    canvas.Colour = 0x8b95a3
	lightGrey canvas.Colour = 0xdde2e9
	offWhite  canvas.Colour = 0xf6f8fa
	white     canvas.Colour = 0xffffff
	blue      canvas.Colour = 0x12509e
	paleBlue  canvas.Colour = 0xd5e5f8
	amber     canvas.Colour = 0xb86a00
	paleAmber canvas.Colour = 0xffdf9e
	red       canvas.Colour = 0xb3261e
)

var (
	titleFont     = canvas.Font{Size: 17, Bold: true, Colour: nearBlack}
	boldFont      = canvas.Font{Size: 13, Bold: true, Colour: nearBlack}
	plainFont     = canvas.Font{Size: 13, Colour: nearBlack}
	secondaryFont = canvas.Font{Size: 12, Colour: grey}
)

// A legendEntry explains one symbol. Its draw function paints the symbol inside a box.
type legendEntry struct {
	text string
	draw func(s *canvas.Scene, in rect)
}

func boxEntry(text string, style canvas.Style) legendEntry {
	return legendEntry{text, func(s *canvas.Scene, in rect) { s.Box(style, in, 2) }}
}

func lineEntry(text string, styles ...canvas.Style) legendEntry {
	return legendEntry{text, func(s *canvas.Scene, in rect) {
		for _, style := range styles {
			s.Line(style, pt(in.Min.X, in.Centre().Y), pt(in.Max.X, in.Centre().Y))
		}
	}}
}

// drawLegend draws the entries from left to right, and wraps them into lines of at most width pixels.
func drawLegend(s *canvas.Scene, start point, width float64, entries ...legendEntry) {
	const symbol, gap = 24, 6
	at := start
	for _, k := range entries {
		if at.X > start.X && at.X+symbol+gap+secondaryFont.Width(k.text) > start.X+width {
			at = pt(start.X, at.Y+21)
		}
		k.draw(s, canvas.At(at.X, at.Y-6, symbol, 12))
		at.X = s.Label(secondaryFont, at.Add(pt(symbol+gap, 0)), canvas.Left, k.text).Max.X + 18
	}
}
