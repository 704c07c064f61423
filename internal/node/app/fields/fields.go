// Package fields reads the numbers in a sensor value, as a layout describes them. The
// notation is a subset of that of Python's struct module; replica.Fields documents it.
package fields

import (
	"errors"
	"fmt"
	"math"
)

// MaxDeclared is how many fields an app may declare. A run record has a line for each, in every cycle.
const MaxDeclared = 64

// maxCount is above the size of any value, and keeps offsets from overflowing.
const maxCount = 1 << 24

type kind uint8

const (
	padding kind = iota + 1
	unsigned
	signed
	floating
)

// Field is one number in a value.
type Field struct {
	offset, size int
	kind         kind
	littleEndian bool
}

// byLetter holds the size and kind of each letter of a layout.
var byLetter = [256]Field{
	'x': {size: 1, kind: padding},
	'B': {size: 1, kind: unsigned}, 'b': {size: 1, kind: signed},
	'H': {size: 2, kind: unsigned}, 'h': {size: 2, kind: signed},
	'I': {size: 4, kind: unsigned}, 'i': {size: 4, kind: signed},
	'Q': {size: 8, kind: unsigned}, 'q': {size: 8, kind: signed},
	'f': {size: 4, kind: floating}, 'd': {size: 8, kind: floating},
}

// Declared returns the fields that an app declares for its values of the given size. An empty layout declares none.
func Declared(layout string, size int) (all []Field, err error) {
	if layout == "" {
		return nil, nil
	}
	if err := walk(layout, size, func(f Field) { all = append(all, f) }); err != nil {
		return nil, err
	}
	if len(all) > MaxDeclared {
		return nil, fmt.Errorf("the layout %q has %d fields, and at most %d can be declared",
			layout, len(all), MaxDeclared)
	}
	return all, nil
}

// walk visits the fields of a value of the given size, and allocates nothing. It may visit some before it fails.
func walk(layout string, size int, visit func(Field)) error {
	if err := walkUnnamed(layout, size, visit); err != nil {
		return fmt.Errorf("the layout %q %w", layout, err)
	}
	return nil
}

func walkUnnamed(layout string, size int, visit func(Field)) error {
	if layout == "" || layout[0] != '<' && layout[0] != '>' {
		return errors.New("must start with > for big-endian, or < for little-endian")
	}
	var offset int64
	found := false
	for rest := layout[1:]; rest != ""; rest = rest[1:] {
		if rest[0] == ' ' {
			continue
		}
		var count int
		count, rest = cutCount(rest)
		if rest == "" || byLetter[rest[0]].kind == 0 {
			return fmt.Errorf("needs one of the letters bBhHiIqQfdx at byte %d", len(layout)-len(rest))
		}
		f := byLetter[rest[0]]
		f.littleEndian = layout[0] == '<'
		end := offset + int64(count*f.size)
		for ; f.kind != padding && offset < end && end <= int64(size); offset += int64(f.size) {
			f.offset, found = int(offset), true
			visit(f)
		}
		offset = end
	}
	switch {
	case offset != int64(size):
		return fmt.Errorf("describes %d bytes, and sensor_bytes is %d", offset, size)
	case !found:
		return errors.New("has no field")
	}
	return nil
}

// cutCount reads the count before a letter, which is 1 if there is none.
func cutCount(text string) (count int, rest string) {
	for rest = text; rest != "" && '0' <= rest[0] && rest[0] <= '9'; rest = rest[1:] {
		count = min(10*count+int(rest[0]-'0'), maxCount)
	}
	if len(rest) == len(text) {
		return 1, rest
	}
	return count, rest
}

func (f Field) bytesOf(value []byte) []byte { return value[f.offset : f.offset+f.size] }

// bits returns the field's bits, with the sign extended if it is a signed integer.
func (f Field) bits(value []byte) (bits uint64) {
	for i, b := range f.bytesOf(value) {
		if f.littleEndian {
			bits |= uint64(b) << (8 * i)
		} else {
			bits = bits<<8 | uint64(b)
		}
	}
	if unused := 64 - 8*f.size; f.kind == signed {
		return uint64(int64(bits<<unused) >> unused)
	}
	return bits
}

// Number returns the field of a value. It rounds integers of over 53 bits, which never reverses their order.
func (f Field) Number(value []byte) float64 {
	switch bits := f.bits(value); {
	case f.kind == unsigned:
		return float64(bits)
	case f.kind == signed:
		return float64(int64(bits))
	case f.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	default:
		return math.Float64frombits(bits)
	}
}
