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
	maxValues = 1_000_000 // the limit on XML elements and attributes, or on CSV cells
)

// An element is an XML element. It tracks which of its attributes and children have
// been read, so that the rest can be listed as left out.
type element struct {
	location
	name       string
	attributes []attribute
	children   []*element
	text       []byte
	used       bool
	handled    bool // the element and all its content are handled, so noteUnused skips them
}

type attribute struct {
	name, value string
	used        bool
}

// attr returns an attribute's value and marks it as used. It returns "" if the attribute is missing.
func (e *element) attr(name string) string {
	for i := range e.attributes {
		if a := &e.attributes[i]; a.name == name {
			a.used = true
			return a.value
		}
	}
	return ""
}

func (e *element) requiredAttr(name string) string {
	value := e.attr(name)
	if value == "" {
		e.errorf("this <%s> has no %s; add it", e.name, name)
	}
	return value
}

// childrenNamed returns the children that have one of the names, and marks them as used.
func (e *element) childrenNamed(names ...string) (found []*element) {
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

func (e *element) content() string { return normalizeText(string(e.text)) }

// normalizeText trims text and converts it to Unicode NFC. The file is already normalized,
// but accents that were written as character references are not.
func normalizeText(text string) string { return textfile.Compose(strings.TrimSpace(text)) }

// noteUnused adds a note for each attribute, text and child of e that was never read.
func (n *network) noteUnused(e *element) {
	for _, a := range e.attributes {
		if !a.used && a.value != "" {
			n.note("attributes of <"+e.name+"> left out", printable(a.name))
		}
	}
	if e.content() != "" {
		n.note("text left out, from within", "<"+e.name+">")
	}
	for _, child := range e.children {
		if !child.used {
			n.note("elements left out", "<"+printable(child.name)+">")
		} else if !child.handled {
			n.noteUnused(child)
		}
	}
}

// parseXML parses UTF-8 text and returns the root element, or records an error and returns nil.
// The decoder does not expand entities that the file declares, and opens no other file.
func parseXML(text []byte, mistakes *textfile.Mistakes) *element {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	document := &element{}
	here := location{mistakes, textfile.Start}
	open, values := []*element{document}, 0
	for {
		start := decoder.InputOffset()
		token, err := decoder.Token()
		next := here.at.After(text[start:decoder.InputOffset()])
		if err != nil {
			return rootOf(document, location{mistakes, next}, err)
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if values += 1 + len(token.Attr); values > maxValues || len(open) > maxDepth {
				here.errorf("the file passes a limit here: %d elements and attributes, nested %d deep",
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

// rootOf returns the document's root element once the decoder has stopped with err.
// Unless err is io.EOF and there is exactly one root, it records an error and returns nil.
func rootOf(document *element, end location, err error) *element {
	cause := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		cause = syntax.Msg
	}
	switch {
	case cause == "unexpected EOF":
		end.errorf("the XML breaks off here; the file may have been cut short")
	case !errors.Is(err, io.EOF):
		end.errorf("this is not valid XML: %s", printable(cause))
	case len(document.children) == 0:
		end.errorf("the XML has no element; %s", supportedFormats)
	case len(document.children) > 1:
		document.children[1].errorf("a second document starts here; give each network a file of its own")
	default:
		return document.children[0]
	}
	return nil
}

func newElement(token xml.StartElement, at location) *element {
	e := &element{location: at, name: token.Name.Local}
	seen := map[xml.Name]bool{}
	for _, a := range token.Attr {
		if seen[a.Name] {
			e.errorf("the attribute %.40q is given twice; remove one", a.Name.Local)
		}
		seen[a.Name] = true
		space := a.Name.Space
		if space != "xmlns" && a.Name.Local != "xmlns" && !strings.HasPrefix(space, "http://www.w3.org/") {
			e.attributes = append(e.attributes, attribute{name: a.Name.Local, value: normalizeText(a.Value)})
		}
	}
	return e
}
