package plan

import (
	"bytes"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/xtplan/xtplan/internal/input/jsonscan"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/planner/topology"
)

// decoder fills the plan's types from valid JSON. Unlike encoding/json, it
// refuses repeated and missing keys, and gives the line of every mistake.
type decoder struct {
	jsonscan.Cursor
	mistakes    textfile.Mistakes
	topologyErr error
	keysByType  map[reflect.Type]*structKeys
}

// structKeys holds the JSON keys of a struct, in the order of its fields.
type structKeys struct {
	names    []string
	required uint64 // one bit for each field
}

func (d *decoder) fail(offset int, format string, args ...any) {
	if !d.mistakes.Full() {
		d.mistakes.Add(textfile.Start.After(d.Data[:offset]), format, args...)
	}
}

func (d *decoder) decode(into reflect.Value, key string) {
	first, kind := d.Peek(), into.Kind()
	switch {
	case d.mistakes.Full(), first == 'n' && (kind == reflect.Slice || kind == reflect.Pointer):
		d.Skip()
	case into.Type() == reflect.TypeFor[*topology.Topology]() && first == '{':
		into.Set(reflect.ValueOf(d.topology()))
	case kind == reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		d.decode(into.Elem(), key)
	case kind == reflect.Struct && first == '{':
		d.object(into)
	case kind == reflect.Slice && first == '[':
		for i := range d.Items() {
			if d.mistakes.Full() {
				d.Skip()
				continue
			}
			into.Grow(1)
			into.SetLen(i + 1)
			d.decode(into.Index(i), key)
		}
	case kind == reflect.String && first == '"':
		into.SetString(d.Text())
	case kind == reflect.Bool && (first == 't' || first == 'f'):
		d.Skip()
		into.SetBool(first == 't')
	default:
		d.number(into, key)
	}
}

// number decodes an integer. It also handles every value of the wrong type, and reports the type that was expected.
func (d *decoder) number(into reflect.Value, key string) {
	offset := d.Offset
	text := d.Skip()
	n, err := strconv.ParseInt(string(text), 10, 64)
	switch {
	case err == nil && into.CanInt() && !into.OverflowInt(n):
		into.SetInt(n)
	case err == nil && into.CanUint() && n >= 0 && !into.OverflowUint(uint64(n)):
		into.SetUint(uint64(n))
	default:
		line, _, _ := bytes.Cut(text, []byte("\n"))
		d.fail(offset, "%s takes %s here, not %.40s", key, expectedByKind[into.Kind()], line)
	}
}

var expectedByKind = map[reflect.Kind]string{
	reflect.Struct: "an object in braces",
	reflect.Slice:  "a list in brackets",
	reflect.String: "a name in quotes",
	reflect.Bool:   "true or false",
	reflect.Int:    "a whole number",
	reflect.Int64:  "a whole number of nanoseconds",
	reflect.Uint16: "an id from 1 to 65535",
}

func (d *decoder) object(into reflect.Value) {
	start, keys := d.Offset, d.keysOf(into.Type())
	var seen uint64
	misspelt := false
	for range d.Items() {
		offset, key := d.Offset, d.Text()
		switch i := slices.Index(keys.names, key); {
		case i < 0:
			misspelt = true
			d.fail(offset, "unknown key %.40q%s", key, suggest.Hint(key, keys.names))
			d.Skip()
		case seen&(1<<i) != 0:
			d.fail(offset, "the key %q is here twice; remove one", key)
			d.Skip()
		default:
			seen |= 1 << i
			d.decode(into.Field(i), key)
		}
	}
	for i, name := range keys.names {
		if keys.required&^seen&(1<<i) != 0 && !misspelt {
			d.fail(start, "this %s has no %q; add it", strings.ToLower(into.Type().Name()), name)
		}
	}
}

func (d *decoder) keysOf(t reflect.Type) *structKeys {
	if k := d.keysByType[t]; k != nil {
		return k
	}
	k := new(structKeys)
	for i := range t.NumField() {
		name, _, optional := strings.Cut(t.Field(i).Tag.Get("json"), ",")
		k.names = append(k.names, name)
		if !optional && t.Field(i).Type.Kind() != reflect.Slice {
			k.required |= 1 << i
		}
	}
	if d.keysByType == nil {
		d.keysByType = map[reflect.Type]*structKeys{}
	}
	d.keysByType[t] = k
	return k
}

// topology parses the plan's topology. If that fails, it parses it again with leading
// blanks, so that the errors have the line and column numbers of the plan file.
func (d *decoder) topology() *topology.Topology {
	before := d.Data[:d.Offset]
	text := d.Skip()
	t, err := topology.Parse(d.mistakes.File, text)
	if err != nil {
		at := textfile.Start.After(before)
		blanks := strings.Repeat("\n", at.Line-1) + strings.Repeat(" ", at.Column-1)
		_, d.topologyErr = topology.Parse(d.mistakes.File, append([]byte(blanks), text...))
	}
	return t
}
