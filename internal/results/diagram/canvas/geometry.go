package canvas

import "math"

// Point is a position or a vector in CSS pixels. Y grows downwards.
type Point struct{ X, Y float64 }

// Pt is short for Point{x, y}.
func Pt(x, y float64) Point { return Point{x, y} }

// Add returns p+q.
func (p Point) Add(q Point) Point { return Point{p.X + q.X, p.Y + q.Y} }

// Sub returns p-q.
func (p Point) Sub(q Point) Point { return Point{p.X - q.X, p.Y - q.Y} }

// Mul returns p scaled by k.
func (p Point) Mul(k float64) Point { return Point{p.X * k, p.Y * k} }

// Len returns the length of p.
func (p Point) Len() float64 { return math.Sqrt(p.X*p.X + p.Y*p.Y) }

// Unit returns the vector of length 1 in p's direction, or zero if p is zero.
func (p Point) Unit() Point { return p.Mul(1 / max(p.Len(), 1e-12)) }

// RotateRight returns p rotated by 90 degrees clockwise on the screen.
func (p Point) RotateRight() Point { return Point{-p.Y, p.X} }

// Rect is an axis-aligned rectangle.
type Rect struct{ Min, Max Point }

// Around returns the rectangle with the given centre and size.
func Around(centre, size Point) Rect {
	return Rect{centre.Sub(size.Mul(0.5)), centre.Add(size.Mul(0.5))}
}

// At returns the rectangle with the given top left corner, width and height.
func At(x, y, w, h float64) Rect { return Rect{Point{x, y}, Point{x + w, y + h}} }

// Size returns the width and height.
func (r Rect) Size() Point { return r.Max.Sub(r.Min) }

// Centre returns the centre of r.
func (r Rect) Centre() Point { return r.Min.Add(r.Max).Mul(0.5) }

// Move returns r translated by a vector.
func (r Rect) Move(by Point) Rect { return Rect{r.Min.Add(by), r.Max.Add(by)} }

// Grow returns r enlarged by a margin on every side. A negative margin shrinks it.
func (r Rect) Grow(by float64) Rect { return Rect{r.Min.Sub(Point{by, by}), r.Max.Add(Point{by, by})} }

// Union returns the smallest rectangle that contains r and s.
func (r Rect) Union(s Rect) Rect {
	return Rect{
		Point{min(r.Min.X, s.Min.X), min(r.Min.Y, s.Min.Y)},
		Point{max(r.Max.X, s.Max.X), max(r.Max.Y, s.Max.Y)},
	}
}

// Overlaps reports whether r and s intersect. Rectangles that only touch do not.
func (r Rect) Overlaps(s Rect) bool {
	return r.Min.X < s.Max.X && s.Min.X < r.Max.X && r.Min.Y < s.Max.Y && s.Min.Y < r.Max.Y
}

// Corners returns the four corners, clockwise from the top left.
func (r Rect) Corners() []Point {
	return []Point{r.Min, {r.Max.X, r.Min.Y}, r.Max, {r.Min.X, r.Max.Y}}
}

// Clip clips the segment from a to b to r, with the Liang-Barsky algorithm. It returns the
// fractions of the segment's length at which it enters and leaves r, and whether it hits r at all.
func (r Rect) Clip(a, b Point) (in, out float64, hit bool) {
	in, out = 0, 1
	for _, axis := range [2][4]float64{{a.X, b.X - a.X, r.Min.X, r.Max.X}, {a.Y, b.Y - a.Y, r.Min.Y, r.Max.Y}} {
		start := axis[0]
		step := axis[1]
		low := axis[2]
		high := axis[3]
		if step != 0 {
			s, t := (low-start)/step, (high-start)/step
			in, out = max(in, min(s, t)), min(out, max(s, t))
		} else if start <= low || start >= high {
			return 0, 0, false
		}
	}
	return in, out, in < out
}

// Bounds returns the smallest rectangle that contains the points. There must be at least one.
func Bounds(points []Point) Rect {
	r := Rect{points[0], points[0]}
	for _, p := range points {
		r = r.Union(Rect{p, p})
	}
	return r
}
