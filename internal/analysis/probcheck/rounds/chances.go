package rounds

import (
	"math"
	"math/big"

	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// exactBits is so many that 1-x keeps a float's digits of x, for any float x.
const exactBits = 1280

func exact(x float64) *big.Float { return new(big.Float).SetPrec(exactBits).SetFloat64(x) }

func not(p *big.Float) *big.Float { return exact(0).Sub(exact(1), p) }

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

// given is a/b, and 0 where the condition b never holds.
func given(a, b *big.Float) *big.Float {
	if b.Sign() == 0 {
		return b
	}
	return exact(0).Quo(a, b)
}

// rounded never makes the possible impossible.
func rounded(p *big.Float) float64 {
	f, _ := p.Float64()
	return max(f, float64(p.Sign())*math.SmallestNonzeroFloat64)
}

// fate is what happens to nodes at the start of a round.
type fate struct {
	fine           []float64 // that none of so many nodes has a fault
	fault          float64   // that one node has
	crash, corrupt float64   // that a fault is of this kind
}

func nodeFate(q Question) fate {
	right, stop, wrong := reduce.Repeat{Times: q.Repeats, Quorum: q.Quorum}.Chances(q.Memory)
	if q.Memory > 0 {
		wrong = max(wrong, math.SmallestNonzeroFloat64)
	}
	alive := not(exact(q.Crash))
	crash := sum(exact(q.Crash), product(alive, exact(stop)))
	corrupt := product(alive, exact(wrong))
	fault := sum(crash, corrupt)
	f := fate{fault: rounded(fault), crash: rounded(given(crash, fault)), corrupt: rounded(given(corrupt, fault))}
	for n := range q.Nodes + 1 {
		f.fine = append(f.fine, rounded(power(product(alive, exact(right)), n)))
	}
	return f
}

// tier has the chances of some messages, of which at least j are known to be lost:
// that exactly j are, that more are, and in tier 0 that a corrupted copy gets past the hash.
type tier struct{ exactly, more, slip float64 }

// tiers gives tier j for every j up to the number of messages.
func tiers(q Question, messages int) []tier {
	arrives := not(exact(q.Drop))
	miss := exact(q.Hash.Miss())
	corrupted := product(arrives, exact(q.Corrupt))
	spoilt := sum(exact(q.Drop), product(corrupted, not(miss)))
	slips := product(corrupted, miss)

	// Both are for a message of which no copy slips.
	lost := power(spoilt, q.Copies)
	intact := product(arrives, not(exact(q.Corrupt)))
	kept := exact(0)
	for i := range q.Copies { // the first good copy is number i
		kept = sum(kept, product(power(spoilt, i), intact, power(not(slips), q.Copies-1-i)))
	}

	all, more := make([]tier, messages+1), exact(0)
	for j := messages; j >= 0; j-- {
		ways := new(big.Int).Binomial(int64(messages), int64(j))
		exactly := product(exact(0).SetInt(ways), power(lost, j), power(kept, messages-j))
		atLeast := sum(exactly, more)
		if j == 0 {
			atLeast = exact(1)
		}
		all[j] = tier{exactly: rounded(given(exactly, atLeast)), more: rounded(given(more, atLeast))}
		more = atLeast
	}
	if slips.Sign() > 0 && messages > 0 {
		all[0].slip = max(rounded(not(power(not(slips), q.Copies*messages))), math.SmallestNonzeroFloat64)
	}
	return all
}

// both is a product that never makes the possible impossible.
func both(a, b float64) float64 { return max(a*b, min(a, b, math.SmallestNonzeroFloat64)) }

// part is the chance of some of several equally likely cases.
func part(chance float64, some, of int) float64 { return both(chance, float64(some)/float64(of)) }
