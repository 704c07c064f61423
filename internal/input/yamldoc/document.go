// Package yamldoc reads a file of YAML or JSON into a tree of values that know
// their places, with its anchors and merge keys resolved.
package yamldoc

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
)

// Kind is one kind of file, and the limits on it.
type Kind struct {
	Name    string // such as "topology"
	Starter string // tells how to get one

	MaxYAMLBytes, MaxJSONBytes int
	MaxDepth                   int
	MaxValues                  int // with every alias written out
	MaxKeys                    int // of one YAML block
}

// Value is a piece of a document.
type Value struct {
	At      textfile.Place
	Shape   Shape
	Text    string // a scalar, as typed
	Null    bool   // nothing, or YAML's word for it, which is still good as a name
	Items   []*Value
	Members []Member
}

// Member is a key, whose accents are composed, and its value.
type Member struct {
	Key, Value *Value
	Anchors    bool // the value is given an anchor here
}

// Shape says which of a Value's fields are in use.
type Shape int

// The shapes.
const (
	Scalar Shape = iota
	List
	Mapping
)

// source is one file that is being read.
type source struct {
	Kind
	mistakes *textfile.Mistakes
}

// Read gives nil, and a mistake, if the text has no one meaning or is past a limit.
func (k Kind) Read(data []byte, mistakes *textfile.Mistakes) *Value {
	s := source{k, mistakes}
	if len(data) > k.MaxJSONBytes {
		mistakes.Add(textfile.Start, "the file is larger than the limit of %d MiB", k.MaxJSONBytes>>20)
		return nil
	}
	if data = textfile.Decode(data); json.Valid(data) {
		return s.fromJSON(data)
	}
	return s.fromYAML(data)
}

// String describes v for an error message.
func (v *Value) String() string {
	switch {
	case v.Shape == List:
		return "a list"
	case v.Shape == Mapping:
		return "a set of keys"
	case v.Text == "":
		return "nothing"
	}
	return fmt.Sprintf("%.40q", v.Text)
}

// Aside reports whether a key at the top of a file is there only for its
// writer: to hold anchors, or to name the schema to an editor.
func Aside(key string) bool { return strings.HasPrefix(key, "x-") || key == "$schema" }

// UnknownKey words the mistake of a key that is not among those known.
func UnknownKey(key string, anchors bool, known []string) string {
	hint := "; choose from " + strings.Join(known, ", ")
	if near, ok := suggest.Nearest(key, known); ok {
		hint = fmt.Sprintf("; did you mean %q?", near)
	} else if anchors {
		hint = "; if it only holds an anchor, put it at the top level and start its name with x-"
	}
	return fmt.Sprintf("unknown key %.40q%s", key, hint)
}

// dropRepeats keeps the first member with each key.
func (s source) dropRepeats(members []Member) []Member {
	lines := make(map[string]int, len(members))
	kept := members[:0]
	for _, m := range members {
		if line, ok := lines[m.Key.Text]; ok {
			s.mistakes.Add(m.Key.At, "the key %s is already on line %d; remove or rename one", m.Key, line)
			continue
		}
		lines[m.Key.Text] = m.Key.At.Line
		kept = append(kept, m)
	}
	return kept
}

func (s source) withinLimits(at textfile.Place, depth, values int) bool {
	switch {
	case depth > s.MaxDepth:
		s.mistakes.Add(at, "this is nested more than %d deep; look for a missing bracket or a wrong indent", s.MaxDepth)
	case values > s.MaxValues:
		s.mistakes.Add(at, "the file passes the limit of %d values here, counting what its aliases stand for",
			s.MaxValues)
	default:
		return true
	}
	return false
}
