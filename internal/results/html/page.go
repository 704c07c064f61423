// Package html writes plans, runs, comparisons and sweeps as self-contained HTML pages.
package html

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/results/diagram"
	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
)

//go:embed page.html page.css page.js
var assets embed.FS

// maxFigures limits how many tasks or flows get a figure. The tables list all of them.
const maxFigures = 24

type page struct {
	Name, Kind string
	Facts      []fact
	Problems   []string
	Sections   []section
}

// A fact is a name and value in the page's header. Bad highlights it in red.
type fact struct {
	Name, Value string
	Bad         bool
}

type section struct {
	Title, Text string
	Figures     []figure
	Tables      []table
}

type figure struct {
	Caption string
	scene   *canvas.Scene
}

// add appends a section without its empty figures and tables. It skips a section that has none left.
func (p *page) add(s section) {
	s.Figures = slices.DeleteFunc(s.Figures, func(f figure) bool { return f.scene == nil })
	s.Tables = slices.DeleteFunc(s.Tables, func(t table) bool { return len(t.cells) < 2 })
	if len(s.Figures) > maxFigures {
		s.Text += fmt.Sprintf(" The first %d of %d figures are shown.", maxFigures, len(s.Figures))
		s.Figures = s.Figures[:maxFigures]
	}
	if len(s.Figures)+len(s.Tables) > 0 {
		p.Sections = append(p.Sections, s)
	}
}

func networkSection(v diagram.View, text string) section {
	return section{Title: "Network", Text: text, Figures: []figure{{scene: diagram.Network(v)}}}
}

// write parses the template on each call, so that commands that write no page do not pay for it at start-up.
func (p *page) write(w io.Writer) error {
	t, err := template.ParseFS(assets, "page.html", "page.css", "page.js")
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

// SVG returns the figure as inline SVG. It is safe as HTML, because the scene escapes all text.
func (f figure) SVG() (template.HTML, error) {
	var b strings.Builder
	err := f.scene.SVG(&b)
	return template.HTML(b.String()), err
}

// MinWidth returns the width in pixels below which the figure scrolls instead of shrinking,
// so that its labels stay legible.
func (f figure) MinWidth() int { return int(0.7 * f.scene.Frame().Size().X) }

func (s section) ID() string { return slug(s.Title) }

func slug(title string) string { return strings.ReplaceAll(strings.ToLower(title), " ", "-") }
