package reduce

import (
	"math"

	"github.com/xtplan/xtplan/internal/protocol"
)

// Repeat computes something several times and wants a quorum of equal results
// (section II-H). The quorum is over half of the times, so at most one result has it.
type Repeat struct{ Times, Quorum int }

// Run calls compute for each time, and keeps what it gives in results, which has
// room for them all. If it is not ok, the node must stop.
func (r Repeat) Run(results [][]byte, compute func(time int) []byte) (result []byte, ok bool) {
	for i := range r.Times {
		results[i] = compute(i)
	}
	result = protocol.AtLeast(r.Quorum, results[:r.Times])
	return result, result != nil
}

// Chances gives the odds of Run's three ends, if each computation is corrupted by
// itself with that chance. It takes the worst case, in which all corrupted results
// are equal; where they differ, some of wrong moves to stop.
func (r Repeat) Chances(corrupt float64) (right, stop, wrong float64) {
	ways := 1.0
	for bad := 0; bad <= r.Times; bad++ {
		chance := ways * math.Pow(corrupt, float64(bad)) * math.Pow(1-corrupt, float64(r.Times-bad))
		switch {
		case r.Times-bad >= r.Quorum:
			right += chance
		case bad >= r.Quorum:
			wrong += chance
		default:
			stop += chance
		}
		ways = ways * float64(r.Times-bad) / float64(bad+1)
	}
	return right, stop, wrong
}
