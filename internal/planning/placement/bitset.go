package placement

import "math/bits"

// positionSet is a bitset of positions. Both sets in an operation must have the same length.
type positionSet []uint64

func newPositionSet(positions int) positionSet { return make(positionSet, (positions+63)/64) }

func (s positionSet) has(p int) bool { return s[p>>6]&(1<<(p&63)) != 0 }
func (s positionSet) add(p int)      { s[p>>6] |= 1 << (p & 63) }
func (s positionSet) remove(p int)   { s[p>>6] &^= 1 << (p & 63) }

// intersect removes the positions that are not in other.
func (s positionSet) intersect(other positionSet) {
	for i := range s {
		s[i] &= other[i]
	}
}

// subtract removes the positions that are in other, which may be nil.
func (s positionSet) subtract(other positionSet) {
	for i := range other {
		s[i] &^= other[i]
	}
}

// countCommon counts the positions that are in both sets.
func (s positionSet) countCommon(other positionSet) int {
	n := 0
	for i := range s {
		n += bits.OnesCount64(s[i] & other[i])
	}
	return n
}

// addCommon adds the positions that are in both a and b.
func (s positionSet) addCommon(a, b positionSet) {
	for i := range s {
		s[i] |= a[i] & b[i]
	}
}

// appendCommon appends the positions that are in both sets to list, in increasing order.
func (s positionSet) appendCommon(list []int, other positionSet) []int {
	for i := range s {
		list = appendMembers(list, i, s[i]&other[i])
	}
	return list
}

// appendMembers appends the positions whose bits are set in word, which is word i of a set.
func appendMembers(list []int, i int, word uint64) []int {
	for ; word != 0; word &= word - 1 {
		list = append(list, i<<6+bits.TrailingZeros64(word))
	}
	return list
}
