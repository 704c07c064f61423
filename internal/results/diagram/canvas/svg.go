package canvas

import (
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// SVG writes the scene as one <svg> element, which works both as a file and inline in HTML.
// Text is written as text, with an explicit length, so that it fits its box in any font.
func (s *Scene) SVG(out io.Writer) error {
	w, frame := new(strings.Builder), s.Frame()
	size := frame.Size()
	fmt.Fprintf(w,
		`<svg xmlns="http://www.w3.org/2000/svg" role="img" width="%s" height="%s" viewBox="%s %s %[1]s %[2]s"`,
		formatNumber(size.X), formatNumber(size.Y), formatNumber(frame.Min.X), formatNumber(frame.Min.Y))
	w.WriteString(` font-family="Go, Helvetica, Arial, 'Liberation Sans', sans-serif"`)
	w.WriteString(` stroke-linejoin="round" text-rendering="geometricPrecision">`)
	fmt.Fprintf(w, "\n<title>%s</title>\n", escape(s.Title))
	background := Shape{Style: Style{Fill: 0xffffff}, Box: frame}
	background.writeSVG(w)
	for _, shape := range s.Shapes {
		shape.writeSVG(w)
	}
	for _, t := range s.Texts {
		fmt.Fprintf(w, `<text x="%s" y="%s" font-size="%s" fill="%s" textLength="%s" lengthAdjust="spacingAndGlyphs"`,
			formatNumber(t.Box.Min.X), formatNumber(t.baseline()), formatNumber(t.Size), t.Colour.css(),
			formatNumber(t.Box.Size().X))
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

func (s *Shape) writeSVG(w *strings.Builder) {
	if s.Points == nil {
		fmt.Fprintf(w, `<rect x="%s" y="%s" width="%s" height="%s" rx="%s"`,
			formatNumber(s.Box.Min.X), formatNumber(s.Box.Min.Y), formatNumber(s.Box.Size().X),
			formatNumber(s.Box.Size().Y), formatNumber(s.Radius))
	} else {
		w.WriteString(`<path d="M`)
		for _, p := range s.Points {
			fmt.Fprintf(w, " %s,%s", formatNumber(p.X), formatNumber(p.Y))
		}
		if s.Fill != 0 {
			w.WriteString("Z")
		}
		w.WriteString(`"`)
	}
	fmt.Fprintf(w, ` fill="%s"`, s.Fill.css())
	if s.Stroke != 0 {
		fmt.Fprintf(w, ` stroke="%s" stroke-width="%s"`, s.Stroke.css(), formatNumber(s.Width))
	}
	if s.Dash > 0 {
		fmt.Fprintf(w, ` stroke-dasharray="%s"`, formatNumber(s.Dash))
	}
	w.WriteString("/>\n")
}

func (c Colour) css() string {
	if c == 0 {
		return "none"
	}
	return fmt.Sprintf("#%06x", uint32(c))
}

func formatNumber(x float64) string { return strconv.FormatFloat(math.Round(10*x)/10, 'f', -1, 64) }

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder cannot fail
	return b.String()
}
