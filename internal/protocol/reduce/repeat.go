package reduce

import (
	"math/big"

	"github.com/xtplan/xtplan/internal/protocol"
)

// Repeat computes something several times and requires a quorum of equal results
// (section II-H). The quorum is over half of Times, so at most one result reaches it.
type Repeat struct{ Times, Quorum int }

// Run calls compute Times times, and stores the results in results, which must have
// room for all. If no result has a quorum it reports false, and the node must stop.
func (r Repeat) Run(results [][]byte, compute func(time int) []byte) (result []byte, ok bool) {
	for i := range r.Times {
		results[i] = compute(i)
	}
	result = protocol.AtLeast(r.Quorum, results[:r.Times])
	return result, result != nil
}

// Chances returns the probabilities that Run gives the right result, none, or a wrong one,
// if each computation is corrupted independently with that probability. It assumes the worst
// case, in which all corrupted results are equal. If they differ, part of wrong moves to stop.
func (r Repeat) Chances(corrupt float64) (right, stop, wrong float64) {
	const bits = 128 // so that each chance is rounded once, in effect
	bad := big.NewFloat(corrupt)
	good := new(big.Float).SetPrec(bits).Sub(big.NewFloat(1), bad)
	var ends [3]big.Float
	for corrupted := 0; corrupted <= r.Times; corrupted++ {
		chance := new(big.Float).SetPrec(bits).SetInt(new(big.Int).Binomial(int64(r.Times), int64(corrupted)))
		for i := range r.Times {
			if i < corrupted {
				chance.Mul(chance, bad)
			} else {
				chance.Mul(chance, good)
			}
		}
		end := &ends[1]
		if r.Times-corrupted >= r.Quorum {
			end = &ends[0]
		} else if corrupted >= r.Quorum {
			end = &ends[2]
		}
		end.Add(end, chance)
	}
	right, _ = ends[0].Float64()
	stop, _ = ends[1].Float64()
	wrong, _ = ends[2].Float64()
	return right, stop, wrong
}
