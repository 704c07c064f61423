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

// Align is the fraction of a text's width that lies to the left of its anchor point.
type Align float64

// The alignments.
const (
	Left   Align = 0
	Centre Align = 0.5
	Right  Align = 1
)

// Text is one line of text, with its bounding box.
type Text struct {
	Font
	Text string
	Box  Rect
}

// Font metrics in ems. They leave room for the fonts that a browser may substitute.
const (
	lineHeight = 1.25
	ascent     = 0.97
)

func (t *Text) baseline() float64 { return t.Box.Min.Y + ascent*t.Size }

// The fonts are parsed on first use, because agents run the same binary and never draw.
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

// glyph returns a character's glyph index and its advance in pixels. A character that the
// font lacks gets index 0 and an advance of one em, the width of Chinese and Japanese characters.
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

// Width returns the width of text in pixels.
func (f Font) Width(text string) (width float64) {
	var buf sfnt.Buffer
	for _, r := range text {
		_, advance := f.glyph(&buf, r)
		width += advance
	}
	return width
}

// Box returns the bounding box that text would have, vertically centred on at.Y.
func (f Font) Box(at Point, align Align, text string) Rect {
	w, h := f.Width(text), lineHeight*f.Size
	return At(at.X-float64(align)*w, at.Y-h/2, w, h)
}

// Fit shortens text to width pixels. It cuts out the middle, because names tend to differ at their ends.
func (f Font) Fit(text string, width float64) string {
	runes := []rune(text)
	for keep := min(len(runes)-1, int(width)); keep > 0 && f.Width(text) > width; keep-- {
		text = string(runes[:(keep+1)/2]) + "…" + string(runes[len(runes)-keep/2:])
	}
	return text
}

// FirstUnprintableText returns the first text with a character that the PNG font lacks, or "" if there is none.
func (s *Scene) FirstUnprintableText() string {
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
