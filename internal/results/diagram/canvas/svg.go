package canvas

import (
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// SVG writes one element, fit both to be a file and to stand in HTML. Texts
// stay text. Each states its length, so it keeps to its box in whatever font
// the viewer has.
func (s *Scene) SVG(out io.Writer) error {
	w, frame := new(strings.Builder), s.Frame()
	size := frame.Size()
	fmt.Fprintf(w,
		`<svg xmlns="http://www.w3.org/2000/svg" role="img" width="%s" height="%s" viewBox="%s %s %[1]s %[2]s"`,
		number(size.X), number(size.Y), number(frame.Min.X), number(frame.Min.Y))
	fmt.Fprintf(w,
		` font-family="Go, Helvetica, Arial, 'Liberation Sans', sans-serif" stroke-linejoin="round" text-rendering="geometricPrecision">`+
			"\n<title>%s</title>\n", escape(s.Title))
	background := Shape{Style: Style{Fill: 0xffffff}, Box: frame}
	background.svg(w)
	for _, shape := range s.Shapes {
		shape.svg(w)
	}
	for _, t := range s.Texts {
		fmt.Fprintf(w, `<text x="%s" y="%s" font-size="%s" fill="%s" textLength="%s" lengthAdjust="spacingAndGlyphs"`,
			number(t.Box.Min.X), number(t.baseline()), number(t.Size), t.Colour.css(), number(t.Box.Size().X))
		if t.Bold {
			w.WriteString(` font-weight="bold"`)
		}
		if strings.Join(strings.Fields(t.Text), " ") != t.Text {
			w.WriteString(` xml:space="preserve"`)
		}
		fmt.Fprintf(w, ">%s</text>\n", escape(t.Text))
	}
	_, err := io.WriteString(out, w.String()+"</svg>\n")
	return err
}

func (s *Shape) svg(w *strings.Builder) {
	if s.Points == nil {
		fmt.Fprintf(w, `<rect x="%s" y="%s" width="%s" height="%s" rx="%s"`,
			number(s.Box.Min.X), number(s.Box.Min.Y), number(s.Box.Size().X), number(s.Box.Size().Y), number(s.Radius))
	} else {
		w.WriteString(`<path d="M`)
		for _, p := range s.Points {
			fmt.Fprintf(w, " %s,%s", number(p.X), number(p.Y))
		}
		if s.Fill != 0 {
			w.WriteString("Z")
		}
		w.WriteString(`"`)
	}
	fmt.Fprintf(w, ` fill="%s"`, s.Fill.css())
	if s.Stroke != 0 {
		fmt.Fprintf(w, ` stroke="%s" stroke-width="%s"`, s.Stroke.css(), number(s.Width))
	}
	if s.Dash > 0 {
		fmt.Fprintf(w, ` stroke-dasharray="%s"`, number(s.Dash))
	}
	w.WriteString("/>\n")
}

func (c Colour) css() string {
	if c == 0 {
		return "none"
	}
	return fmt.Sprintf("#%06x", uint32(c))
}

func number(x float64) string { return strconv.FormatFloat(math.Round(10*x)/10, 'f', -1, 64) }

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder cannot fail
	return b.String()
}
