package rounds

import (
	"math"
	"math/big"

	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// exactBits is enough precision for 1-x to keep all digits of x, for any float64 x.
const exactBits = 1280

func exact(x float64) *big.Float { return new(big.Float).SetPrec(exactBits).SetFloat64(x) }

func complement(p *big.Float) *big.Float { return exact(0).Sub(exact(1), p) }

func sum(a, b *big.Float) *big.Float { return exact(0).Add(a, b) }

func product(factors ...*big.Float) *big.Float {
	p := exact(1)
	for _, f := range factors {
		p.Mul(p, f)
	}
	return p
}

func power(base *big.Float, n int) *big.Float {
	p := exact(1)
	for ; n > 0; n, base = n/2, product(base, base) {
		if n%2 == 1 {
			p.Mul(p, base)
		}
	}
	return p
}

// conditional returns a/b, or 0 if the condition's probability b is 0.
func conditional(a, b *big.Float) *big.Float {
	if b.Sign() == 0 {
		return b
	}
	return exact(0).Quo(a, b)
}

// rounded converts to float64, but never rounds a positive probability to 0.
func rounded(p *big.Float) float64 {
	f, _ := p.Float64()
	return max(f, float64(p.Sign())*math.SmallestNonzeroFloat64)
}

// nodeFaults holds the probabilities of node faults at the start of a round.
type nodeFaults struct {
	faultFree      []float64 // at index n, the probability that none of n nodes has a fault
	fault          float64   // the probability that one node has a fault
	crash, corrupt float64   // the probability that a fault is of this kind
}

func newNodeFaults(q Question) nodeFaults {
	right, stop, wrong := reduce.Repeat{Times: q.Repeats, Quorum: q.Quorum}.Chances(q.Memory)
	if q.Memory > 0 {
		wrong = max(wrong, math.SmallestNonzeroFloat64)
	}
	alive := complement(exact(q.Crash))
	crash := sum(exact(q.Crash), product(alive, exact(stop)))
	corrupt := product(alive, exact(wrong))
	fault := sum(crash, corrupt)
	f := nodeFaults{
		fault:   rounded(fault),
		crash:   rounded(conditional(crash, fault)),
		corrupt: rounded(conditional(corrupt, fault)),
	}
	for n := range q.Nodes + 1 {
		f.faultFree = append(f.faultFree, rounded(power(product(alive, exact(right)), n)))
	}
	return f
}

// lossStep holds the probabilities for some messages, given that at least j of them are lost: that
// exactly j are, that more are, and for j = 0 that a corrupted copy passes the hash check.
type lossStep struct{ exactly, more, undetected float64 }

// lossSteps returns the lossStep for every j up to the number of messages.
func lossSteps(q Question, messages int) []lossStep {
	arrives := complement(exact(q.Drop))
	miss := exact(q.Hash.Miss())
	corrupted := product(arrives, exact(q.Corrupt))
	discarded := sum(exact(q.Drop), product(corrupted, complement(miss)))
	passesHash := product(corrupted, miss)

	// Both lost and kept are for a message of which no corrupted copy passes the hash check.
	lost := power(discarded, q.Copies)
	intact := product(arrives, complement(exact(q.Corrupt)))
	kept := exact(0)
	for i := range q.Copies { // the first good copy is number i
		kept = sum(kept, product(power(discarded, i), intact, power(complement(passesHash), q.Copies-1-i)))
	}

	all, more := make([]lossStep, messages+1), exact(0)
	for j := messages; j >= 0; j-- {
		ways := new(big.Int).Binomial(int64(messages), int64(j))
		exactly := product(exact(0).SetInt(ways), power(lost, j), power(kept, messages-j))
		atLeast := sum(exactly, more)
		if j == 0 {
			atLeast = exact(1)
		}
		all[j] = lossStep{exactly: rounded(conditional(exactly, atLeast)), more: rounded(conditional(more, atLeast))}
		more = atLeast
	}
	if passesHash.Sign() > 0 && messages > 0 {
		all[0].undetected = max(rounded(complement(power(complement(passesHash), q.Copies*messages))),
			math.SmallestNonzeroFloat64)
	}
	return all
}

// multiply multiplies two probabilities, but never rounds a positive product to 0.
func multiply(a, b float64) float64 { return max(a*b, min(a, b, math.SmallestNonzeroFloat64)) }

// fraction returns the probability of some of several equally likely cases, which together have that chance.
func fraction(chance float64, some, of int) float64 {
	return multiply(chance, float64(some)/float64(of))
}
