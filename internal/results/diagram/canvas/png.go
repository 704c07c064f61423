package canvas

import (
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"math"
	"slices"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"
)

const (
	maxPixels         = 48e6 // limits memory, at 4 bytes for each pixel
	maxEnlargedPixels = 12e6 // an image is not enlarged beyond this many pixels
	maxScale          = 2.0  // 192 pixels per inch
	minScale          = 0.6  // labels are illegible at a smaller scale
)

// PNG writes the scene as a PNG image at twice its size, or at less if it is very large.
func (s *Scene) PNG(w io.Writer) error {
	frame := s.Frame()
	size := frame.Size()
	scale := min(maxScale, max(1, math.Sqrt(maxEnlargedPixels/(size.X*size.Y))), math.Sqrt(maxPixels/(size.X*size.Y)))
	if scale < minScale {
		return fmt.Errorf("at %.0f by %.0f pixels the picture is too large for a legible PNG; draw it as SVG",
			size.X, size.Y)
	}
	c := painter{
		origin: frame.Min,
		scale:  scale,
		image:  image.NewRGBA(image.Rect(0, 0, int(size.X*scale), int(size.Y*scale))),
	}
	draw.Draw(c.image, c.image.Rect, image.White, image.Point{}, draw.Src)
	for _, shape := range s.Shapes {
		c.shape(&shape)
	}
	for _, t := range s.Texts {
		if err := c.text(&t); err != nil {
			return fmt.Errorf("draw %q: %w", t.Text, err)
		}
	}
	return png.Encode(w, c.image)
}

// painter rasterizes a scene into an image.
type painter struct {
	image  *image.RGBA
	origin Point
	scale  float64
	raster vector.Rasterizer
	area   image.Rectangle // the part of the image that raster currently covers
	glyphs sfnt.Buffer
}

func (c *painter) begin(r Rect) {
	low := r.Min.Sub(c.origin).Mul(c.scale)
	high := r.Max.Sub(c.origin).Mul(c.scale)
	c.area = image.Rect(int(low.X)-1, int(low.Y)-1, int(high.X)+2, int(high.Y)+2).Intersect(c.image.Rect)
	c.raster.Reset(c.area.Dx(), c.area.Dy())
}

func (c *painter) pixel(p Point) (x, y float32) {
	p = p.Sub(c.origin).Mul(c.scale)
	return float32(p.X - float64(c.area.Min.X)), float32(p.Y - float64(c.area.Min.Y))
}

func (c *painter) paint(colour Colour) {
	source := image.NewUniform(color.RGBA{uint8(colour >> 16), uint8(colour >> 8), uint8(colour), 0xff})
	c.raster.Draw(c.image, c.area, source, image.Point{})
}

func (c *painter) polygon(points ...Point) {
	c.raster.MoveTo(c.pixel(points[0]))
	for _, p := range points[1:] {
		c.raster.LineTo(c.pixel(p))
	}
	c.raster.ClosePath()
}

func (c *painter) shape(s *Shape) {
	points := s.outline()
	if s.Fill != 0 {
		c.begin(Bounds(points))
		c.polygon(points...)
		c.paint(s.Fill)
	}
	if s.Stroke == 0 {
		return
	}
	if s.Fill != 0 || s.Points == nil {
		points = slices.Concat(points, points[:1])
	}
	c.begin(Bounds(points).Grow(s.Width))
	for _, piece := range dashes(points, s.Dash) {
		c.stroke(piece, s.Width/2)
	}
	c.paint(s.Stroke)
}

// stroke outlines a line as a polygon that runs along one side and back along the other,
// which gives bevelled joins.
func (c *painter) stroke(points []Point, halfWidth float64) {
	var forward, back []Point
	for i, b := range points[1:] {
		if a := points[i]; a != b {
			side := b.Sub(a).Unit().RotateRight().Mul(halfWidth)
			forward = append(forward, a.Add(side), b.Add(side))
			back = append(back, a.Sub(side), b.Sub(side))
		}
	}
	if slices.Reverse(back); len(forward) > 0 {
		c.polygon(append(forward, back...)...)
	}
}

func dashes(points []Point, length float64) [][]Point {
	if length == 0 {
		return [][]Point{points}
	}
	var pieces [][]Point
	start := 0.0 // where the next dash starts, measured from the start of the current segment
	for i, b := range points[1:] {
		a := points[i]
		direction, end := b.Sub(a).Unit(), b.Sub(a).Len()
		for ; start < end; start += 2 * length {
			from, to := max(start, 0), min(start+length, end)
			pieces = append(pieces, []Point{a.Add(direction.Mul(from)), a.Add(direction.Mul(to))})
			if start+length > end {
				break
			}
		}
		start -= end
	}
	return pieces
}

func (c *painter) text(t *Text) error {
	const em = 256
	c.begin(t.Box.Grow(2))
	pen := Point{t.Box.Min.X, t.baseline()}
	at := func(p fixed.Point26_6) (x, y float32) {
		return c.pixel(pen.Add(Point{float64(p.X), float64(p.Y)}.Mul(t.Size / float64(fixed.I(em)))))
	}
	for _, r := range t.Text {
		index, advance := t.glyph(&c.glyphs, r)
		segments, err := t.face().LoadGlyph(&c.glyphs, index, fixed.I(em), nil)
		if err != nil {
			return err
		}
		for _, s := range segments {
			switch x, y := at(s.Args[0]); s.Op {
			case sfnt.SegmentOpMoveTo:
				c.raster.MoveTo(x, y)
			case sfnt.SegmentOpLineTo:
				c.raster.LineTo(x, y)
			default: // TrueType has no cubic curves
				toX, toY := at(s.Args[1])
				c.raster.QuadTo(x, y, toX, toY)
			}
		}
		pen.X += advance
	}
	c.paint(t.Colour)
	return nil
}
