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

// path names a part of a topology, such as /tasks/0/period. The checks report mistakes by
// path, so they work without a file. The reader maps each path to a line and column.
type path string

func (p path) key(name string) path { return p + "/" + path(name) }
func (p path) index(i int) path     { return p.key(strconv.Itoa(i)) }
func (p path) parent() path         { return p[:max(0, strings.LastIndexByte(string(p), '/'))] }

// reader converts the values of a YAML document to typed fields.
type reader struct {
	mistakes *textfile.Mistakes
	places   map[path]textfile.Place
	rejected map[path]bool // paths with a reported mistake, so that it is reported only once
}

// reportAt records a mistake at the position of the nearest enclosing part that is in the file.
func (r *reader) reportAt(at path, text string) {
	for p := at; p != ""; p = p.parent() {
		if r.rejected[p] {
			return
		}
	}
	for at != "" && r.places[at].Line == 0 {
		at = at.parent()
	}
	r.mistakes.Add(r.places[at], "%s", text)
}

// field is a value together with what is needed to report a mistake in it. Value is nil
// if the file omits the key, and every method then returns the default.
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

func (f field) reject(format string, args ...any) {
	f.r.mistakes.Add(f.At, format, args...)
	f.r.rejected[f.path] = true
}

// hasShape reports whether the value is present and has the wanted shape. It records a mistake
// if the value has another shape.
func (f field) hasShape(want yamldoc.Shape, example string) bool {
	switch {
	case f.Value == nil, f.Null && want != yamldoc.Scalar:
		return false
	case f.Shape != want, want == yamldoc.Scalar && f.Text == "":
		f.reject("%s takes %s, not %s", f.label, example, f.Value)
		return false
	}
	return true
}

func parseScalar[T any](f field, defaultValue T, example string, parse func(string) (T, error)) T {
	if !f.hasShape(yamldoc.Scalar, example) {
		return defaultValue
	}
	v, err := parse(f.Text)
	if err != nil {
		f.reject("%s: %.300v", f.label, err)
		return defaultValue
	}
	return v
}

func (f field) name(defaultValue string) string {
	return parseScalar(f, defaultValue, "a name", func(text string) (string, error) {
		return textfile.Compose(text), nil
	})
}

func (f field) duration(defaultValue time.Duration) time.Duration {
	return parseScalar(f, defaultValue, "a time such as 10ms", units.ParseDuration)
}

func (f field) rate(defaultValue int64) int64 {
	return parseScalar(f, defaultValue, "a rate such as 100Mbps", units.ParseRate)
}

// number reads 010 as ten, where YAML 1.1 would read eight. It accepts 2.0, which scripts
// often write, but not 2.000, which could mean two thousand.
func (f field) number(defaultValue int) int {
	return parseScalar(f, defaultValue, "a whole number", func(text string) (int, error) {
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

func readList[T any](f field, example string, read func(field) T) (all []T) {
	if f.hasShape(yamldoc.List, example) {
		for i, item := range f.Items {
			all = append(all, read(f.r.field(item, f.path.index(i), "each item of "+f.label)))
		}
	}
	return all
}

func (f field) names() []string {
	return readList(f, "a list such as [a, b]", func(item field) string { return item.name("") })
}

// object is a YAML mapping whose keys have been checked against a list of known keys.
type object struct {
	field
	misspelt []string // the known keys that the unknown keys were probably meant to be
}

func (f field) object(keys ...string) object {
	o := object{field: f}
	if !f.hasShape(yamldoc.Mapping, "keys such as "+keys[0]+":") {
		return o
	}
	for _, m := range f.Members {
		key := m.Key.Text
		switch {
		case slices.Contains(keys, key), f.path == "" && yamldoc.IsIgnoredKey(key):
		case m.Value.Null && key != "" && key[0] >= '0' && key[0] <= '9':
			f.r.mistakes.Add(m.Key.At, "a comma cuts %s off the value before it; write decimals with a point", m.Key)
		default:
			f.r.mistakes.Add(m.Key.At, "%s", yamldoc.UnknownKeyMessage(key, m.DefinesAnchor, keys))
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
		o.r.rejected[o.path.key(key)] = true
	}
	return o.r.field(nil, o.path.key(key), key)
}

// required is like get, but records a mistake if the key is missing.
func (o object) required(key, example string) field {
	f := o.get(key)
	if f.Value == nil && !o.r.rejected[f.path] {
		o.r.reportAt(f.path, fmt.Sprintf("%s is missing; add, for example, %[1]s: %s", key, example))
		o.r.rejected[f.path] = true
	}
	return f
}
