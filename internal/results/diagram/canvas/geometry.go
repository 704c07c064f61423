package canvas

import "math"

// Point is a place in CSS pixels. Y grows downwards.
type Point struct{ X, Y float64 }

// Pt is short for Point{x, y}.
func Pt(x, y float64) Point { return Point{x, y} }

// Add gives p+q.
func (p Point) Add(q Point) Point { return Point{p.X + q.X, p.Y + q.Y} }

// Sub gives p-q.
func (p Point) Sub(q Point) Point { return Point{p.X - q.X, p.Y - q.Y} }

// Mul gives p scaled by k.
func (p Point) Mul(k float64) Point { return Point{p.X * k, p.Y * k} }

// Len is the distance from the origin.
func (p Point) Len() float64 { return math.Sqrt(p.X*p.X + p.Y*p.Y) }

// Unit has p's direction and length 1, or is zero if p is.
func (p Point) Unit() Point { return p.Mul(1 / max(p.Len(), 1e-12)) }

// Right is p after a quarter turn to the right.
func (p Point) Right() Point { return Point{-p.Y, p.X} }

// Rect is an upright rectangle.
type Rect struct{ Min, Max Point }

// Around gives the rectangle with that centre and size.
func Around(centre, size Point) Rect {
	return Rect{centre.Sub(size.Mul(0.5)), centre.Add(size.Mul(0.5))}
}

// At gives the rectangle with that top left corner, width and height.
func At(x, y, w, h float64) Rect { return Rect{Point{x, y}, Point{x + w, y + h}} }

// Size gives the width and height.
func (r Rect) Size() Point { return r.Max.Sub(r.Min) }

// Centre gives the middle.
func (r Rect) Centre() Point { return r.Min.Add(r.Max).Mul(0.5) }

// Move gives r shifted.
func (r Rect) Move(by Point) Rect { return Rect{r.Min.Add(by), r.Max.Add(by)} }

// Grow gives r with a margin on every side.
func (r Rect) Grow(by float64) Rect { return Rect{r.Min.Sub(Point{by, by}), r.Max.Add(Point{by, by})} }

// Union is the least rectangle that holds both.
func (r Rect) Union(s Rect) Rect {
	return Rect{
		Point{min(r.Min.X, s.Min.X), min(r.Min.Y, s.Min.Y)},
		Point{max(r.Max.X, s.Max.X), max(r.Max.Y, s.Max.Y)},
	}
}

// Overlaps is false for rectangles that only touch.
func (r Rect) Overlaps(s Rect) bool {
	return r.Min.X < s.Max.X && s.Min.X < r.Max.X && r.Min.Y < s.Max.Y && s.Min.Y < r.Max.Y
}

// Corners go clockwise from the top left.
func (r Rect) Corners() []Point {
	return []Point{r.Min, {r.Max.X, r.Min.Y}, r.Max, {r.Min.X, r.Max.Y}}
}

// Cut says between which fractions of its length the segment from a to b is
// inside r, by the method of Liang and Barsky.
func (r Rect) Cut(a, b Point) (in, out float64, hit bool) {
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

// Bounds is the least rectangle that holds one or more points.
func Bounds(points []Point) Rect {
	r := Rect{points[0], points[0]}
	for _, p := range points {
		r = r.Union(Rect{p, p})
	}
	return r
}
