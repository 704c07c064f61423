package plan

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/xtplan/xtplan/internal/input/jsonscan"
)

// lineLayout describes a value that is written with one item on each line. Its keys name the
// members that are written that way too. The items of a list have the empty name.
type lineLayout map[string]lineLayout

var fileLayout = lineLayout{
	"topology": {"network": {"links": {}}, "nodes": {}, "tasks": {}, "flows": {}},
	"tasks":    {"": {"rounds": {}}},
	"services": {},
	"channels": {},
	"switches": {"": {"ports": {}, "rules": {}}},
}

// Write writes the plan as JSON with one channel, port or rule on each line,
// for editing and for diffs. The same plan always gives the same bytes.
func (p *Plan) Write(w io.Writer) error {
	if p.Topology == nil {
		return errors.New("the plan has no topology")
	}
	var compact bytes.Buffer
	enc := json.NewEncoder(&compact)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(p); err != nil {
		return err
	}
	out := printer{Cursor: jsonscan.Cursor{Data: compact.Bytes()}, w: bufio.NewWriter(w)}
	out.value(fileLayout, 0)
	out.print("\n")
	return out.w.Flush()
}

// printer reformats compact JSON. It ignores write errors, because Flush reports the first.
type printer struct {
	jsonscan.Cursor
	w *bufio.Writer
}

func (p *printer) print(text string) { _, _ = p.w.WriteString(text) }

func (p *printer) value(lines lineLayout, depth int) {
	switch p.Peek() {
	case '{':
		p.items("{", "}", lines, depth)
	case '[':
		p.items("[", "]", lines, depth)
	case 'n': // only an empty list encodes as null, and scripts can loop over [] but not over null
		p.Skip()
		p.print("[]")
	default:
		_, _ = p.w.Write(p.Skip())
	}
}

func (p *printer) items(opening, closing string, lines lineLayout, depth int) {
	first, next, last := "", ", ", ""
	if lines != nil {
		last = "\n" + strings.Repeat("  ", depth)
		first, next = last+"  ", ","+last+"  "
	}
	p.print(opening)
	before, after := first, ""
	for range p.Items() {
		p.print(before)
		before, after = next, last
		var key []byte
		if opening == "{" {
			key = p.Skip()
			_, _ = p.w.Write(key)
			p.print(": ")
		}
		p.value(lines[string(bytes.Trim(key, `"`))], depth+1)
	}
	p.print(after)
	p.print(closing)
}
