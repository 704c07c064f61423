// Package yamldoc parses a YAML or JSON file into a tree of values, each with its
// line and column. Anchors, aliases and merge keys are resolved.
package yamldoc

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
)

// Kind describes one type of input file and its size limits.
type Kind struct {
	Name        string // used in error messages, such as "topology"
	StarterHint string // a hint on how to get a first file of this type, shown if the file is empty

	MaxYAMLBytes, MaxJSONBytes int
	MaxDepth                   int
	MaxValues                  int // counted with every alias expanded
	MaxKeys                    int // in one YAML block mapping
}

// Value is one node of a document: a scalar, a list or a mapping.
type Value struct {
	At      textfile.Place
	Shape   Shape
	Text    string // a scalar's text, as written in the file
	Null    bool   // the value is empty or null; Text keeps YAML's "null" or "~", which is valid as a name
	Items   []*Value
	Members []Member
}

// Member is one key and value of a mapping. The key is normalized to Unicode NFC.
type Member struct {
	Key, Value    *Value
	DefinesAnchor bool // the value defines a YAML anchor (&name)
}

// Shape is the type of a Value. It selects which of Text, Items and Members is set.
type Shape int

// The types of Value.
const (
	Scalar Shape = iota
	List
	Mapping
)

// fileParser holds the limits and the errors of the file that is being parsed.
type fileParser struct {
	Kind
	mistakes *textfile.Mistakes
}

// Read parses data. If data is malformed, ambiguous or over a limit, Read records the error and returns nil.
func (k Kind) Read(data []byte, mistakes *textfile.Mistakes) *Value {
	s := fileParser{k, mistakes}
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

// IsIgnoredKey reports whether a top-level key is ignored. Keys that start with x- hold
// YAML anchors, and $schema points an editor to the JSON Schema.
func IsIgnoredKey(key string) bool { return strings.HasPrefix(key, "x-") || key == "$schema" }

// UnknownKeyMessage returns the error message for an unknown key, with a hint. Set anchors
// if the key's value defines a YAML anchor.
func UnknownKeyMessage(key string, anchors bool, known []string) string {
	hint := "; choose from " + strings.Join(known, ", ")
	if near, ok := suggest.Nearest(key, known); ok {
		hint = fmt.Sprintf("; did you mean %q?", near)
	} else if anchors {
		hint = "; if it only holds an anchor, put it at the top level and start its name with x-"
	}
	return fmt.Sprintf("unknown key %.40q%s", key, hint)
}

// dropDuplicateKeys keeps the first member with each key, and records an error for every later one.
func (s fileParser) dropDuplicateKeys(members []Member) []Member {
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

func (s fileParser) withinLimits(at textfile.Place, depth, valueCount int) bool {
	switch {
	case depth > s.MaxDepth:
		s.mistakes.Add(at, "this is nested more than %d deep; look for a missing bracket or a wrong indent", s.MaxDepth)
	case valueCount > s.MaxValues:
		s.mistakes.Add(at, "the file passes the limit of %d values here, with its aliases expanded", s.MaxValues)
	default:
		return true
	}
	return false
}
