// Package reduce has the three reductions in Table I of Roth and Haeberlen, "Do
// Not Overpay for Fault Tolerance!". A hash turns corruption into loss, copies
// make loss rare, and repeated computation turns corrupted memory into a crash.
// They hold against chance, and not against an adversary.
package reduce

import (
	"math"
	"sort"
)

// MaxCopies is the most that LeastCopies considers.
const MaxCopies = 1000

// AnyLost is the chance that, of some messages sent in that many copies, at least
// one loses them all: 1-(1-drop^copies)^messages (section II-F). It keeps its
// digits however small it is.
func AnyLost(drop float64, copies, messages int) float64 {
	if messages == 0 {
		return 0
	}
	return -math.Expm1(float64(messages) * math.Log1p(-math.Pow(drop, float64(copies))))
}

// LeastCopies is the least k for which AnyLost meets the target. It is not ok if
// MaxCopies are too few.
func LeastCopies(drop float64, messages int, target float64) (k int, ok bool) {
	// In binary, 0.001 to the sixth comes out a hair above 1e-18.
	const rounding = 1 + 1e-12
	if target == 0 && drop > 0 && messages > 0 { // which only underflow would meet
		return 0, false
	}
	k = 1 + sort.Search(MaxCopies, func(i int) bool { return AnyLost(drop, i+1, messages) <= target*rounding })
	if k > MaxCopies {
		return 0, false
	}
	return k, true
}

// FirstIntact is the receiver's part: of the copies that were sent, nil where
// lost, it gives the content of the first with a right hash, or nil.
func FirstIntact(hash Hash, copies [][]byte) []byte {
	for _, sealed := range copies {
		if content, ok := hash.Open(sealed); ok {
			return content
		}
	}
	return nil
}
