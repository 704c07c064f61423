package canvas

import (
	"sync"
	"unicode"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
)

// Font is the Go typeface at a size in pixels.
type Font struct {
	Size   float64
	Bold   bool
	Colour Colour
}

// Align is the fraction of a text's width that lies left of its place.
type Align float64

// The alignments.
const (
	Left   Align = 0
	Centre Align = 0.5
	Right  Align = 1
)

// Text is one line, which fills Box.
type Text struct {
	Font
	Text string
	Box  Rect
}

// In ems. They leave room for the fonts that a browser may substitute.
const (
	lineHeight = 1.25
	ascent     = 0.97
)

func (t *Text) baseline() float64 { return t.Box.Min.Y + ascent*t.Size }

// Every agent runs this binary too, so the fonts are read only when needed.
var regular, bold = lazyFont(goregular.TTF), lazyFont(gobold.TTF)

func lazyFont(file []byte) func() *sfnt.Font {
	return sync.OnceValue(func() *sfnt.Font {
		f, err := sfnt.Parse(file)
		if err != nil {
			panic("the built-in font is damaged: " + err.Error())
		}
		return f
	})
}

func (f Font) face() *sfnt.Font {
	if f.Bold {
		return bold()
	}
	return regular()
}

// glyph gives a character's index and its advance in pixels. One that the font
// lacks has index 0, and is given an em, as Chinese and Japanese take.
func (f Font) glyph(buf *sfnt.Buffer, r rune) (sfnt.GlyphIndex, float64) {
	const em = 2048
	index, _ := f.face().GlyphIndex(buf, r) // 0 on an error
	advance, err := f.face().GlyphAdvance(buf, index, fixed.I(em), font.HintingNone)
	switch {
	case index != 0 && err == nil:
		return index, f.Size * float64(advance) / float64(fixed.I(em))
	case unicode.In(r, unicode.Mn, unicode.Cf):
		return 0, 0
	}
	return 0, f.Size
}

// Width measures a text.
func (f Font) Width(text string) (width float64) {
	var buf sfnt.Buffer
	for _, r := range text {
		_, advance := f.glyph(&buf, r)
		width += advance
	}
	return width
}

// Box is the room that a text would take, with at.Y as its middle.
func (f Font) Box(at Point, align Align, text string) Rect {
	w, h := f.Width(text), lineHeight*f.Size
	return At(at.X-float64(align)*w, at.Y-h/2, w, h)
}

// Fit shortens a text to a width. It cuts the middle, as names tend to differ at their ends.
func (f Font) Fit(text string, width float64) string {
	runes := []rune(text)
	for keep := min(len(runes)-1, int(width)); keep > 0 && f.Width(text) > width; keep-- {
		text = string(runes[:(keep+1)/2]) + "…" + string(runes[len(runes)-keep/2:])
	}
	return text
}

// Unprintable finds a text that PNG cannot show in full, or gives "".
func (s *Scene) Unprintable() string {
	var buf sfnt.Buffer
	for _, t := range s.Texts {
		for _, r := range t.Text {
			if index, _ := t.glyph(&buf, r); index == 0 {
				return t.Text
			}
		}
	}
	return ""
}
