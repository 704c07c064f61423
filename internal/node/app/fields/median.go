package fields

import (
	"fmt"
	"math"
)

// Median implements replica.Fields.Median.
func Median(layout string, values [][]byte, fused []byte) (ok bool, err error) {
	for i, value := range values {
		if value != nil && len(value) != len(fused) {
			return false, fmt.Errorf("value %d has %d bytes, and the input has %d", i, len(value), len(fused))
		}
	}
	clear(fused)
	ok = true
	err = walk(layout, len(fused), func(f Field) {
		if middle := f.middle(values); middle != nil {
			copy(f.bytesOf(fused), f.bytesOf(middle))
		} else {
			ok = false
		}
	})
	return ok && err == nil, err
}

// middle returns the value in which the field is the lower median, or nil if it is a number in none.
// It counts instead of sorting, because that needs no memory, and a task has few sensors.
func (f Field) middle(values [][]byte) (found []byte) {
	var least uint64
	for _, candidate := range values {
		key, ok := f.sortKey(candidate)
		if !ok || found != nil && key >= least {
			continue
		}
		numbers, atMost := 0, 0
		for _, value := range values {
			if other, ok := f.sortKey(value); ok {
				numbers++
				if other <= key {
					atMost++
				}
			}
		}
		if 2*atMost >= numbers {
			found, least = candidate, key
		}
	}
	return found
}

// sortKey maps the field to an integer with the same order, in which -0 precedes +0. So fields
// with equal keys have equal bytes. It returns false for a missing value, and for a NaN.
func (f Field) sortKey(value []byte) (key uint64, ok bool) {
	const sign = 1 << 63
	switch {
	case value == nil:
		return 0, false
	case f.kind == unsigned:
		return f.bits(value), true
	case f.kind == signed:
		return f.bits(value) ^ sign, true
	}
	number := f.Number(value)
	if math.Signbit(number) {
		return ^math.Float64bits(number), !math.IsNaN(number)
	}
	return math.Float64bits(number) | sign, !math.IsNaN(number)
}
