// Package picture draws networks, timelines and results as scenes. No meaning
// rests on colour alone: each has a shape, a weight or a label too.
package picture

import "github.com/xtplan/xtplan/internal/scene"

type (
	point = scene.Point
	rect  = scene.Rect
)

var pt = scene.Pt

// Blue and amber differ in lightness too, and to all common kinds of colour vision.
const (
	ink       scene.Colour = 0x1b2430
	grey      scene.Colour = 0x566170
	silver    scene.Colour = 0x8b95a3
	mist      scene.Colour = 0xdde2e9
	paper     scene.Colour = 0xf6f8fa
	white     scene.Colour = 0xffffff
	blue      scene.Colour = 0x12509e
	paleBlue  scene.Colour = 0xd5e5f8
	amber     scene.Colour = 0xb86a00
	paleAmber scene.Colour = 0xffdf9e
	red       scene.Colour = 0xb3261e
)

var (
	titleFont  = scene.Font{Size: 17, Bold: true, Colour: ink}
	strongFont = scene.Font{Size: 13, Bold: true, Colour: ink}
	plainFont  = scene.Font{Size: 13, Colour: ink}
	quietFont  = scene.Font{Size: 12, Colour: grey}
)

// A key explains one symbol, which draw paints in a box.
type key struct {
	text string
	draw func(s *scene.Scene, in rect)
}

func swatch(text string, style scene.Style) key {
	return key{text, func(s *scene.Scene, in rect) { s.Box(style, in, 2) }}
}

func stroke(text string, styles ...scene.Style) key {
	return key{text, func(s *scene.Scene, in rect) {
		for _, style := range styles {
			s.Line(style, pt(in.Min.X, in.Centre().Y), pt(in.Max.X, in.Centre().Y))
		}
	}}
}

// legend sets keys in lines of at most that width.
func legend(s *scene.Scene, start point, width float64, keys ...key) {
	const symbol, gap = 24, 6
	at := start
	for _, k := range keys {
		if at.X > start.X && at.X+symbol+gap+quietFont.Width(k.text) > start.X+width {
			at = pt(start.X, at.Y+21)
		}
		k.draw(s, scene.At(at.X, at.Y-6, symbol, 12))
		at.X = s.Write(quietFont, at.Add(pt(symbol+gap, 0)), scene.Left, k.text).Max.X + 18
	}
}
