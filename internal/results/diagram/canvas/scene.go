// Package canvas holds a 2D vector drawing, and writes it as SVG or PNG.
package canvas

import "math"

// Colour is 0xRRGGBB. The zero value paints nothing, so black is not available.
type Colour uint32

// Style says how a shape is painted.
type Style struct {
	Fill, Stroke Colour
	Width        float64 // the stroke's width, in pixels
	Dash         float64 // length of each dash and gap; 0 for a solid stroke
}

// Scene is a drawing. Its shapes are painted in order on white, and its texts on top of them.
type Scene struct {
	Title  string // the accessible name, for screen readers
	Shapes []Shape
	Texts  []Text
}

// Shape is a polyline through Points, or a polygon if it has a fill. If Points is nil, it is the rectangle Box.
type Shape struct {
	Style
	Points []Point
	Box    Rect
	Radius float64 // the corner radius of Box
}

// Line adds a line, or a polygon if the style has a fill.
func (s *Scene) Line(style Style, points ...Point) {
	s.Shapes = append(s.Shapes, Shape{Style: style, Points: points})
}

// Box adds a rectangle with rounded corners.
func (s *Scene) Box(style Style, r Rect, radius float64) {
	s.Shapes = append(s.Shapes, Shape{Style: style, Box: r, Radius: min(radius, r.Size().X/2, r.Size().Y/2)})
}

// Label adds one line of text, and returns its bounding box.
func (s *Scene) Label(f Font, at Point, align Align, text string) Rect {
	t := Text{Font: f, Text: text, Box: f.Box(at, align, text)}
	s.Texts = append(s.Texts, t)
	return t.Box
}

// Frame returns the bounding box of the scene with a margin, rounded outwards to whole pixels.
func (s *Scene) Frame() Rect {
	var corners []Point
	for _, shape := range s.Shapes {
		r := Bounds(shape.outline()).Grow(shape.Width / 2)
		corners = append(corners, r.Min, r.Max)
	}
	for _, t := range s.Texts {
		corners = append(corners, t.Box.Min, t.Box.Max)
	}
	if len(corners) == 0 {
		return At(0, 0, 1, 1)
	}
	r := Bounds(corners).Grow(8)
	return Rect{Point{math.Floor(r.Min.X), math.Floor(r.Min.Y)}, Point{math.Ceil(r.Max.X), math.Ceil(r.Max.Y)}}
}

func (s *Shape) outline() []Point {
	if s.Points != nil {
		return s.Points
	}
	const steps = 6 // line segments for each rounded corner
	var points []Point
	for i, centre := range s.Box.Grow(-s.Radius).Corners() {
		for step := range steps + 1 {
			sin, cos := math.Sincos((float64(i+2) + float64(step)/steps) * math.Pi / 2)
			points = append(points, centre.Add(Point{cos, sin}.Mul(s.Radius)))
		}
	}
	return points
}
