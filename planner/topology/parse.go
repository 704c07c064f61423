package topology

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/xtplan/xtplan/internal/textfile"
)

// Parse reads and checks a topology in YAML or JSON. The error has one line for
// each mistake, as name:line:column: cause; remedy. A topology that gives
// itself no name is called after the file.
func Parse(name string, data []byte) (*Topology, error) {
	mistakes := &textfile.Mistakes{File: name}
	if len(data) > maxJSONBytes {
		return nil, fmt.Errorf("%s: the file is larger than the limit of %d MiB", name, maxJSONBytes>>20)
	}
	var root *value
	if data = textfile.Normalize(data); json.Valid(data) {
		root = fromJSON(data, mistakes)
	} else {
		root = fromYAML(data, mistakes)
	}
	if root == nil {
		return nil, mistakes.Err()
	}
	r := &reader{mistakes: mistakes, places: map[path]textfile.Place{}, unread: map[path]bool{}}
	t := r.topology(root, baseName(name))
	if t != nil {
		t.check(r.complain)
	}
	if err := mistakes.Err(); err != nil {
		return nil, err
	}
	return t, nil
}

func baseName(file string) string {
	base := filepath.Base(file)
	if stem := strings.TrimSuffix(base, filepath.Ext(base)); stem != "" {
		return stem
	}
	return "topology"
}

// value is a piece of a YAML or JSON document, with its aliases resolved.
type value struct {
	at      textfile.Place
	shape   shape
	text    string // a scalar, as typed
	null    bool   // nothing, or YAML's word for it, which is still good as a name
	items   []*value
	members []member
}

type member struct{ key, value *value }

type shape int

const (
	scalar shape = iota
	list
	mapping
)

func (v *value) String() string {
	switch {
	case v.shape == list:
		return "a list"
	case v.shape == mapping:
		return "a set of keys"
	case v.text == "":
		return "nothing"
	}
	return fmt.Sprintf("%.40q", v.text)
}

// dropRepeats keeps the first member with each key.
func dropRepeats(members []member, mistakes *textfile.Mistakes) []member {
	lines := make(map[string]int, len(members))
	kept := members[:0]
	for _, m := range members {
		if line, ok := lines[m.key.text]; ok {
			mistakes.Add(m.key.at, "the key %s is already on line %d; remove or rename one", m.key, line)
			continue
		}
		lines[m.key.text] = m.key.at.Line
		kept = append(kept, m)
	}
	return kept
}
