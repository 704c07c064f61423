package protocol

import (
	"bytes"
	"cmp"
	"slices"
)

// Selector picks the index of the best sensor value, or None. Missing values
// are nil. It must be deterministic.
type Selector func(values [][]byte) int

// MidValue selects the middle one of the values present, the lower of two. As
// long as the correct sensors outnumber the faulty ones among them, it lies
// within the correct sensors' range. A nil rank orders the values as bytes.
func MidValue(rank func(value []byte) float64) Selector { return (&midValue{rank: rank}).pick }

type midValue struct {
	rank    func([]byte) float64
	present []ranked
}

type ranked struct {
	index int
	rank  float64
	value []byte
}

func (m *midValue) pick(values [][]byte) int {
	m.present = m.present[:0]
	for i, v := range values {
		if v == nil {
			continue
		}
		r := ranked{index: i, value: v}
		if m.rank != nil {
			r.rank = m.rank(v)
		}
		m.present = append(m.present, r)
	}
	if len(m.present) == 0 {
		return None
	}
	slices.SortStableFunc(m.present, compareRanked)
	return m.present[(len(m.present)-1)/2].index
}

func compareRanked(a, b ranked) int {
	return cmp.Or(cmp.Compare(a.rank, b.rank), bytes.Compare(a.value, b.value))
}

// Value returns the selected value itself, or nil.
func (s Selector) Value(values [][]byte) []byte {
	if i := s(values); i != None {
		return values[i]
	}
	return nil
}
