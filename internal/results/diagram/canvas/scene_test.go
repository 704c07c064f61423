package canvas

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"strings"
	"testing"
)

func TestPNGPaintsShapesAndTextAtTheirPositions(t *testing.T) {
	var s Scene
	s.Box(Style{Fill: 0xff0000, Stroke: 0x0000ff, Width: 4}, At(-50, -50, 40, 40), 6)
	s.Line(Style{Stroke: 0x00ff00, Width: 4, Dash: 10}, Pt(0, 20), Pt(15, 20), Pt(60, 20))
	text := s.Label(Font{Size: 20, Colour: 0x010101}, Pt(0, 60), Left, "Égypte")
	var file bytes.Buffer
	if err := s.PNG(&file); err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	frame := s.Frame()
	at := func(p Point) Colour {
		p = p.Sub(frame.Min).Mul(maxScale)
		r, g, b, _ := picture.At(int(p.X), int(p.Y)).RGBA()
		return Colour(r>>8<<16 | g>>8<<8 | b>>8)
	}
	for p, want := range map[Point]Colour{
		{-30, -30}: 0xff0000,
		{-50, -30}: 0x0000ff,
		{5, 20}:    0x00ff00,
		{16, 20}:   0xffffff,
		{25, 20}:   0x00ff00,
	} {
		if got := at(p); got != want {
			t.Errorf("%v is %06x, want %06x", p, got, want)
		}
	}
	var inked []Point
	for y := 30.0; y < frame.Max.Y; y++ {
		for x := frame.Min.X; x < frame.Max.X; x++ {
			if at(Pt(x, y)) != 0xffffff {
				inked = append(inked, Pt(x, y))
			}
		}
	}
	ink := Bounds(inked)
	if text.Grow(1).Union(ink) != text.Grow(1) {
		t.Errorf("the painted text covers %v, outside its measured box %v", ink, text)
	}
	if ink.Size().X < text.Size().X-5 {
		t.Errorf("the painted text covers %v, much narrower than its measured box %v", ink, text)
	}
}

func TestPNGRejectsASceneTooLargeToBeLegible(t *testing.T) {
	var s Scene
	s.Box(Style{Fill: 1}, At(0, 0, 1e5, 1e5), 0)
	if err := s.PNG(io.Discard); err == nil || !strings.Contains(err.Error(), "SVG") {
		t.Errorf("got %v", err)
	}
}

func TestFitKeepsBothEnds(t *testing.T) {
	f := Font{Size: 13}
	got := f.Fit("left-"+strings.Repeat("w", 100)+"-17", 120)
	if !strings.HasPrefix(got, "left") || !strings.HasSuffix(got, "-17") {
		t.Errorf("%q has lost one of its ends", got)
	}
	if math.Abs(f.Width(got)-113) > 7 {
		t.Errorf("%q is %g wide, want 106 to 120", got, f.Width(got))
	}
}

func TestSVGEscapesText(t *testing.T) {
	for _, name := range []string{"<script>", "=1+1", `]]>&amp;"'`, "</text></svg>", " two  gaps "} {
		s := Scene{Title: name}
		s.Label(Font{Size: 13}, Point{}, Left, name)
		var file bytes.Buffer
		var got struct {
			Title string `xml:"title"`
			Text  string `xml:"text"`
		}
		err := errors.Join(s.SVG(&file), xml.Unmarshal(file.Bytes(), &got))
		if err != nil || got.Title != name || got.Text != name {
			t.Errorf("%q came back as %q, %v", name, got, err)
		}
	}
}
