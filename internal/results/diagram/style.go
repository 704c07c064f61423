// Package diagram draws networks, timelines and results as scenes. No meaning
// rests on colour alone: each has a shape, a weight or a label too.
package diagram

import "github.com/xtplan/xtplan/internal/results/diagram/canvas"

type (
	point = canvas.Point
	rect  = canvas.Rect
)

var pt = canvas.Pt

// Blue and amber differ in lightness too, and to all common kinds of colour vision.
const (
	ink       canvas.Colour = 0x1b2430
	grey      canvas.Colour = 0x566170
	silver    canvas.Colour = 0x8b95a3
	mist      canvas.Colour = 0xdde2e9
	paper     canvas.Colour = 0xf6f8fa
	white     canvas.Colour = 0xffffff
	blue      canvas.Colour = 0x12509e
	paleBlue  canvas.Colour = 0xd5e5f8
	amber     canvas.Colour = 0xb86a00
	paleAmber canvas.Colour = 0xffdf9e
	red       canvas.Colour = 0xb3261e
)

var (
	titleFont  = canvas.Font{Size: 17, Bold: true, Colour: ink}
	strongFont = canvas.Font{Size: 13, Bold: true, Colour: ink}
	plainFont  = canvas.Font{Size: 13, Colour: ink}
	quietFont  = canvas.Font{Size: 12, Colour: grey}
)

// A key explains one symbol, which draw paints in a box.
type key struct {
	text string
	draw func(s *canvas.Scene, in rect)
}

func swatch(text string, style canvas.Style) key {
	return key{text, func(s *canvas.Scene, in rect) { s.Box(style, in, 2) }}
}

func stroke(text string, styles ...canvas.Style) key {
	return key{text, func(s *canvas.Scene, in rect) {
		for _, style := range styles {
			s.Line(style, pt(in.Min.X, in.Centre().Y), pt(in.Max.X, in.Centre().Y))
		}
	}}
}

// legend sets keys in lines of at most that width.
func legend(s *canvas.Scene, start point, width float64, keys ...key) {
	const symbol, gap = 24, 6
	at := start
	for _, k := range keys {
		if at.X > start.X && at.X+symbol+gap+quietFont.Width(k.text) > start.X+width {
			at = pt(start.X, at.Y+21)
		}
		k.draw(s, canvas.At(at.X, at.Y-6, symbol, 12))
		at.X = s.Write(quietFont, at.Add(pt(symbol+gap, 0)), canvas.Left, k.text).Max.X + 18
	}
}
