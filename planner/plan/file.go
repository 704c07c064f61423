package plan

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"

	"github.com/xtplan/xtplan/internal/input/jsonscan"
	"github.com/xtplan/xtplan/internal/input/textfile"
)

// MaxFileBytes is the size of the largest plan that Load reads.
const MaxFileBytes = 256 << 20

// Load reads the plan in a file, as Parse does.
func Load(path string) (*Plan, error) {
	data, err := textfile.Read(path, MaxFileBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads a plan and checks that it is well formed, as [Plan.Check] does. Package
// verify checks whether its tables are correct. The error has one line for each
// mistake, in the form name:line:column: cause; remedy.
func Parse(name string, data []byte) (*Plan, error) {
	d := &decoder{Cursor: jsonscan.Cursor{Data: textfile.Normalize(data)}}
	d.mistakes.File = name
	if !d.wellFormed() || !d.knownFormat() {
		return nil, d.mistakes.Err()
	}
	p, start := new(Plan), d.Cursor
	d.decode(reflect.ValueOf(p).Elem(), "a plan")
	if err := errors.Join(d.topologyErr, d.mistakes.Err()); err != nil {
		return nil, err
	}
	p.check(func(at jsonPath, text string) {
		found := start
		for _, step := range at {
			if !found.Enter(step) {
				break
			}
		}
		d.fail(found.Offset, "%s", text)
	})
	if err := d.mistakes.Err(); err != nil {
		return nil, err
	}
	return p, nil
}

const notAPlan = "this is not a plan; 'xtplan route' makes one from a topology"

func (d *decoder) wellFormed() bool {
	if !bytes.HasPrefix(bytes.TrimLeft(d.Data, " \t\n"), []byte("{")) {
		d.fail(0, notAPlan)
		return false
	}
	if json.Valid(d.Data) {
		return true
	}
	offset := len(d.Data)
	cause := json.Unmarshal(d.Data, new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](cause); ok {
		offset = max(0, int(syntax.Offset)-1)
	}
	d.fail(offset, "this is not valid JSON (%v); look for a missing or extra comma or bracket here and just above",
		cause)
	return false
}

// knownFormat is checked before decoding, so that the keys of a newer format are not reported as mistakes.
func (d *decoder) knownFormat() bool {
	format, topology := d.Cursor, d.Cursor
	if !format.Enter("format") {
		if topology.Enter("topology") {
			d.fail(0, `"format" is missing; add "format": 1`)
		} else {
			d.fail(0, notAPlan)
		}
		return false
	}
	offset := format.Offset
	if n, err := strconv.Atoi(string(format.Skip())); err == nil && n > Format {
		d.fail(offset, "%s", newerFormat(n))
		return false
	}
	if !topology.Enter("topology") {
		d.fail(0, `"topology" is missing, so %s`, notAPlan)
		return false
	}
	return true
}

func newerFormat(n int) string {
	return fmt.Sprintf("the plan has format %d, and this xtplan reads up to %d; "+
		"use a newer xtplan, or route the topology again", n, Format)
}
