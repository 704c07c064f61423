package placement

import "math/bits"

// set holds positions. Sets that meet in one operation have the same length.
type set []uint64

func newSet(positions int) set { return make(set, (positions+63)/64) }

func (s set) has(p int) bool { return s[p>>6]&(1<<(p&63)) != 0 }
func (s set) add(p int)      { s[p>>6] |= 1 << (p & 63) }
func (s set) remove(p int)   { s[p>>6] &^= 1 << (p & 63) }

// keep removes what other lacks.
func (s set) keep(other set) {
	for i := range s {
		s[i] &= other[i]
	}
}

// drop removes what other has, which may be nil.
func (s set) drop(other set) {
	for i := range other {
		s[i] &^= other[i]
	}
}

// shared counts the positions that are in both sets.
func (s set) shared(other set) int {
	n := 0
	for i := range s {
		n += bits.OnesCount64(s[i] & other[i])
	}
	return n
}

// addShared adds the positions that are in both a and b.
func (s set) addShared(a, b set) {
	for i := range s {
		s[i] |= a[i] & b[i]
	}
}

// appendShared appends the positions that are in both sets, in order.
func (s set) appendShared(list []int, other set) []int {
	for i := range s {
		list = appendMembers(list, i, s[i]&other[i])
	}
	return list
}

// appendMembers appends the positions in what is word i of a set.
func appendMembers(list []int, i int, word uint64) []int {
	for ; word != 0; word &= word - 1 {
		list = append(list, i<<6+bits.TrailingZeros64(word))
	}
	return list
}
