package importer

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"github.com/xtplan/xtplan/internal/input/textfile"
)

const (
	maxDepth  = 100
	maxValues = 1_000_000 // elements and attributes, or cells
)

// An element remembers what was asked of it, so that the rest can be listed.
type element struct {
	place
	name       string
	attributes []attribute
	children   []*element
	text       []byte
	used       bool
	whole      bool // dealt with, and so is all that it holds
}

type attribute struct {
	name, value string
	used        bool
}

// get gives "" for an attribute that is missing.
func (e *element) get(name string) string {
	for i := range e.attributes {
		if a := &e.attributes[i]; a.name == name {
			a.used = true
			return a.value
		}
	}
	return ""
}

func (e *element) need(name string) string {
	value := e.get(name)
	if value == "" {
		e.fail("this <%s> has no %s; add it", e.name, name)
	}
	return value
}

// all gives the children that have one of the names.
func (e *element) all(names ...string) (found []*element) {
	for _, child := range e.children {
		for _, name := range names {
			if child.name == name {
				child.used = true
				found = append(found, child)
			}
		}
	}
	return found
}

func (e *element) content() string { return tidy(string(e.text)) }

// tidy composes the accents that were written as character references.
func tidy(text string) string { return textfile.Compose(strings.TrimSpace(text)) }

// noteUnused lists all in e that nobody asked for.
func (n *network) noteUnused(e *element) {
	for _, a := range e.attributes {
		if !a.used && a.value != "" {
			n.note("attributes of <"+e.name+"> left out", shown(a.name))
		}
	}
	if e.content() != "" {
		n.note("text left out, from within", "<"+e.name+">")
	}
	for _, child := range e.children {
		if !child.used {
			n.note("elements left out", "<"+shown(child.name)+">")
		} else if !child.whole {
			n.noteUnused(child)
		}
	}
}

// parseXML takes UTF-8, and gives nil and a mistake for what is not XML. The
// decoder expands no entity that a file declares, and opens no other file.
func parseXML(text []byte, mistakes *textfile.Mistakes) *element {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	document := &element{}
	here := place{mistakes, textfile.Start}
	open, values := []*element{document}, 0
	for {
		start := decoder.InputOffset()
		token, err := decoder.Token()
		next := here.at.After(text[start:decoder.InputOffset()])
		if err != nil {
			return rootOf(document, place{mistakes, next}, err)
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if values += 1 + len(token.Attr); values > maxValues || len(open) > maxDepth {
				here.fail("the file passes a limit here: %d elements and attributes, nested %d deep",
					maxValues, maxDepth)
				return nil
			}
			e := newElement(token, here)
			parent.children = append(parent.children, e)
			open = append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			if len(parent.text) > 0 || len(bytes.TrimSpace(token)) > 0 {
				parent.text = append(parent.text, token...)
			}
		}
		here.at = next
	}
}

func rootOf(document *element, end place, err error) *element {
	cause := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		cause = syntax.Msg
	}
	switch {
	case cause == "unexpected EOF":
		end.fail("the XML breaks off here; the file may have been cut short")
	case !errors.Is(err, io.EOF):
		end.fail("this is not valid XML: %s", shown(cause))
	case len(document.children) == 0:
		end.fail("the XML has no element; %s", formats)
	case len(document.children) > 1:
		document.children[1].fail("a second document starts here; give each network a file of its own")
	default:
		return document.children[0]
	}
	return nil
}

func newElement(token xml.StartElement, at place) *element {
	e := &element{place: at, name: token.Name.Local}
	seen := map[xml.Name]bool{}
	for _, a := range token.Attr {
		if seen[a.Name] {
			e.fail("the attribute %.40q is given twice; remove one", a.Name.Local)
		}
		seen[a.Name] = true
		space := a.Name.Space
		if space != "xmlns" && a.Name.Local != "xmlns" && !strings.HasPrefix(space, "http://www.w3.org/") {
			e.attributes = append(e.attributes, attribute{name: a.Name.Local, value: tidy(a.Value)})
		}
	}
	return e
}
