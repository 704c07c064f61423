package rounds

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"slices"
)

// A chooser picks one of some cases, each with the given probability.
type chooser func(chances ...float64) int

// As a probability, rest means 1 minus the others, and even means an equal share.
const rest, even = -1, -2

// runOnce runs one whole execution. It shares only the protocol machines with the model checker.
func runOnce(q Question, machines []machine, choose chooser) (failed bool) {
	k, _ := lookUpProtocol(q.Protocol)
	inputs := make([]byte, q.Nodes)
	crashed := make([]bool, q.Nodes)
	for i, m := range machines {
		if q.Property != Delivery {
			inputs[i] = byte(choose(slices.Repeat([]float64{even}, q.Inputs)...))
		}
		m.Start(0, k.input(i, inputs[i]))
	}
	for step := range k.stepsOf(q) {
		sent := make([][]byte, q.Nodes)
		for i, m := range machines {
			crashed[i] = crashed[i] || choose(rest, q.Crash) == 1
			if crashed[i] {
				continue
			}
			if choose(rest, q.Memory) == 1 {
				values := storedValues(m)
				values[choose(slices.Repeat([]float64{even}, len(values))...)][0] ^= 1
			}
			sent[i] = bytes.Clone(m.Compose(step))
			if sent[i] != nil && q.Loss == Bus && allLost(q, choose) {
				sent[i] = nil
			}
		}
		for i, m := range machines {
			if crashed[i] {
				continue
			}
			from := make([][]byte, q.Nodes)
			for j := range from {
				if j != i && sent[j] != nil && (q.Loss == Bus || !allLost(q, choose)) {
					from[j] = bytes.Clone(sent[j])
				}
			}
			m.Deliver(step, from)
		}
	}
	decided := map[string]int{}
	for i, m := range machines {
		if !crashed[i] {
			decided[string(m.Decide())]++
		}
	}
	return violates(q, inputs, decided, crashed[sender])
}

func allLost(q Question, choose chooser) bool {
	for range q.Copies {
		if choose(rest, q.Drop) == 0 {
			return false
		}
	}
	return true
}

func violates(q Question, inputs []byte, decided map[string]int, senderGone bool) bool {
	common := "\x00"
	for value := range byte(q.Inputs) {
		if bytes.Count(inputs, []byte{value}) > bytes.Count(inputs, []byte(common)) {
			common = string([]byte{value})
		}
	}
	if q.Property == Strong {
		return 2*bytes.Count(inputs, []byte(common)) > q.Nodes && 2*decided[common] <= q.Nodes
	}
	for value, n := range decided {
		switch {
		case q.Property == Weak && value != common && n >= decided[common],
			q.Property == Agreement && (len(decided) > 1 || value == "" || !bytes.Contains(inputs, []byte(value))),
			q.Property == Delivery && (len(decided) > 1 || value != common && !senderGone):
			return true
		}
	}
	return q.Property == Weak && len(decided) == 0
}

func bigFloat(x float64) *big.Float { return big.NewFloat(x).SetPrec(256) }

// enumerate runs every execution, in lexicographic order of the random choices, and returns the failure probability.
func enumerate(q Question) *big.Float {
	k, _ := lookUpProtocol(q.Protocol)
	machines, failure := k.machines(q), bigFloat(0)
	var picks, sides []int
	for {
		chance, at := bigFloat(1), 0
		failed := runOnce(q, machines, func(chances ...float64) int {
			if chances[0] == rest && chances[1] == 0 {
				return 0
			}
			if at == len(picks) {
				picks = append(picks, 0)
				sides = append(sides, len(chances))
			}
			switch at++; chances[picks[at-1]] {
			case even:
				chance.Quo(chance, bigFloat(float64(len(chances))))
			case rest:
				chance.Mul(chance, bigFloat(0).Sub(bigFloat(1), bigFloat(chances[1])))
			default:
				chance.Mul(chance, bigFloat(chances[1]))
			}
			return picks[at-1]
		})
		if failed {
			failure.Add(failure, chance)
		}
		for at > 0 && picks[at-1] == sides[at-1]-1 {
			at--
		}
		picks, sides = picks[:at], sides[:at]
		if at == 0 {
			return failure
		}
		picks[at-1]++
	}
}

// sample gives the share of random executions that fail.
func sample(q Question, runs int) float64 {
	k, _ := lookUpProtocol(q.Protocol)
	machines := k.machines(q)
	random := rand.New(rand.NewPCG(1, 2))
	failures := 0
	for range runs {
		if runOnce(q, machines, func(chances ...float64) int {
			if chances[0] == even {
				return random.IntN(len(chances))
			}
			if random.Float64() < chances[1] {
				return 1
			}
			return 0
		}) {
			failures++
		}
	}
	return float64(failures) / float64(runs)
}
