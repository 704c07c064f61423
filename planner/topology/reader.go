package topology

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/input/yamldoc"
)

// path names a part of a topology, as /tasks/0/period. The checks complain of
// paths, so they need no file; the reader knows the line of each.
type path string

func (p path) key(name string) path { return p + "/" + path(name) }
func (p path) index(i int) path     { return p.key(strconv.Itoa(i)) }
func (p path) parent() path         { return p[:max(0, strings.LastIndexByte(string(p), '/'))] }

// reader turns values into typed fields.
type reader struct {
	mistakes *textfile.Mistakes
	places   map[path]textfile.Place
	unread   map[path]bool // already reported, so that one mistake is told once
}

// complain places a check's finding at the nearest part that the file spells out.
func (r *reader) complain(at path, text string) {
	for p := at; p != ""; p = p.parent() {
		if r.unread[p] {
			return
		}
	}
	for at != "" && r.places[at].Line == 0 {
		at = at.parent()
	}
	r.mistakes.Add(r.places[at], "%s", text)
}

// field is a value with what is needed to complain of it. Its value is nil if
// the file leaves it out, and every method then gives the default.
type field struct {
	*yamldoc.Value
	r     *reader
	path  path
	label string
}

func (r *reader) field(v *yamldoc.Value, at path, label string) field {
	if v != nil {
		r.places[at] = v.At
	}
	return field{v, r, at, label}
}

func (f field) refuse(format string, args ...any) {
	f.r.mistakes.Add(f.At, format, args...)
	f.r.unread[f.path] = true
}

func (f field) is(want yamldoc.Shape, example string) bool {
	switch {
	case f.Value == nil, f.Null && want != yamldoc.Scalar:
		return false
	case f.Shape != want, want == yamldoc.Scalar && f.Text == "":
		f.refuse("%s takes %s, not %s", f.label, example, f.Value)
		return false
	}
	return true
}

func parsed[T any](f field, otherwise T, example string, parse func(string) (T, error)) T {
	if !f.is(yamldoc.Scalar, example) {
		return otherwise
	}
	v, err := parse(f.Text)
	if err != nil {
		f.refuse("%s: %.300v", f.label, err)
		return otherwise
	}
	return v
}

func (f field) name(otherwise string) string {
	return parsed(f, otherwise, "a name", func(text string) (string, error) { return textfile.Compose(text), nil })
}

func (f field) duration(otherwise time.Duration) time.Duration {
	return parsed(f, otherwise, "a time such as 10ms", units.ParseDuration)
}

func (f field) rate(otherwise int64) int64 {
	return parsed(f, otherwise, "a rate such as 100Mbps", units.ParseRate)
}

// number reads 010 as ten, where YAML 1.1 would read eight. It takes 2.0, as
// scripts write it, but not 2.000, which may be thousands.
func (f field) number(otherwise int) int {
	return parsed(f, otherwise, "a whole number", func(text string) (int, error) {
		digits, base := strings.TrimSuffix(text, ".0"), 10
		if hex, ok := strings.CutPrefix(text, "0x"); ok {
			digits, base = hex, 16
		}
		n, err := strconv.ParseInt(digits, base, 32)
		if errors.Is(err, strconv.ErrRange) {
			return 0, fmt.Errorf("%s is too large", text)
		} else if err != nil {
			return 0, fmt.Errorf("%q is not a whole number; write digits only", text)
		}
		return int(n), nil
	})
}

func each[T any](f field, example string, read func(field) T) (all []T) {
	if f.is(yamldoc.List, example) {
		for i, item := range f.Items {
			all = append(all, read(f.r.field(item, f.path.index(i), "each item of "+f.label)))
		}
	}
	return all
}

func (f field) names() []string {
	return each(f, "a list such as [a, b]", func(item field) string { return item.name("") })
}

// object is a set of keys that are all known.
type object struct {
	field
	misspelt []string // what the unknown keys probably stand for
}

func (f field) object(keys ...string) object {
	o := object{field: f}
	if !f.is(yamldoc.Mapping, "keys such as "+keys[0]+":") {
		return o
	}
	for _, m := range f.Members {
		key := m.Key.Text
		switch {
		case slices.Contains(keys, key), f.path == "" && yamldoc.Aside(key):
		case m.Value.Null && key != "" && key[0] >= '0' && key[0] <= '9':
			f.r.mistakes.Add(m.Key.At, "a comma cuts %s off the value before it; write decimals with a point", m.Key)
		default:
			f.r.mistakes.Add(m.Key.At, "%s", yamldoc.UnknownKey(key, m.Anchors, keys))
			if near, ok := suggest.Nearest(key, keys); ok {
				o.misspelt = append(o.misspelt, near)
			}
		}
	}
	return o
}

func (o object) get(key string) field {
	if o.Value != nil {
		for _, m := range o.Members {
			if m.Key.Text == key {
				return o.r.field(m.Value, o.path.key(key), key)
			}
		}
	}
	if slices.Contains(o.misspelt, key) {
		o.r.unread[o.path.key(key)] = true
	}
	return o.r.field(nil, o.path.key(key), key)
}

// need is get for a key that has no default.
func (o object) need(key, example string) field {
	f := o.get(key)
	if f.Value == nil && !o.r.unread[f.path] {
		o.r.complain(f.path, fmt.Sprintf("%s is missing; add, for example, %[1]s: %s", key, example))
		o.r.unread[f.path] = true
	}
	return f
}
