// Package html writes results as HTML pages that need no other file.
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
var files embed.FS

// mostFigures is how many tasks or flows get a figure. The tables have them all.
const mostFigures = 24

type page struct {
	Name, Kind string
	Facts      []fact
	Problems   []string
	Sections   []section
}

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

// add leaves out what is empty.
func (p *page) add(s section) {
	s.Figures = slices.DeleteFunc(s.Figures, func(f figure) bool { return f.scene == nil })
	s.Tables = slices.DeleteFunc(s.Tables, func(t table) bool { return len(t.cells) < 2 })
	if len(s.Figures) > mostFigures {
		s.Text += fmt.Sprintf(" The first %d of %d figures are shown.", mostFigures, len(s.Figures))
		s.Figures = s.Figures[:mostFigures]
	}
	if len(s.Figures)+len(s.Tables) > 0 {
		p.Sections = append(p.Sections, s)
	}
}

func network(v diagram.View, text string) section {
	return section{Title: "Network", Text: text, Figures: []figure{{scene: diagram.Network(v)}}}
}

// write parses the template anew, so that verbs which write no page never do.
func (p *page) write(w io.Writer) error {
	t, err := template.ParseFS(files, "page.html", "page.css", "page.js")
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

// SVG is safe to put in the page, as the scene escapes every text.
func (f figure) SVG() (template.HTML, error) {
	var b strings.Builder
	err := f.scene.SVG(&b)
	return template.HTML(b.String()), err
}

// Least is the width below which the figure scrolls, as its labels would grow too small.
func (f figure) Least() int { return int(0.7 * f.scene.Frame().Size().X) }

func (s section) ID() string { return slug(s.Title) }

func slug(title string) string { return strings.ReplaceAll(strings.ToLower(title), " ", "-") }
