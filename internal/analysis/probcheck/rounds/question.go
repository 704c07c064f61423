// Package rounds bounds the probability that a protocol fails in a group of nodes, by
// running its real state machines under every likely pattern of faults.
//
// At the start of each round a node may crash permanently, or have its memory corrupted.
// Then all nodes send, and each copy of a message may be lost or corrupted. All of these
// faults are independent.
package rounds

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// Question is a protocol and the fault probabilities to check it under. Its errors name the
// flags of `xtplan reliability`. A count or a name that is left out gets its default.
type Question struct {
	Protocol string   `json:"protocol"`
	Property Property `json:"property"`
	Nodes    int      `json:"nodes"`
	Rounds   int      `json:"rounds"` // for rt-byzcast, of one window
	Copies   int      `json:"copies"`
	Inputs   int      `json:"inputs"` // how many values a node's input is drawn from

	Drop    float64     `json:"drop"`    // for each copy
	Corrupt float64     `json:"corrupt"` // for each copy that is not dropped
	Crash   float64     `json:"crash"`   // for each node and round
	Memory  float64     `json:"upset"`   // for each node, round and repeat
	Loss    Loss        `json:"loss"`
	Hash    reduce.Hash `json:"hash"`
	Repeats int         `json:"repeats"`
	Quorum  int         `json:"quorum"` // of the repeats
}

// Loss says who misses a copy that is dropped or corrupted.
type Loss string

// The kinds of loss.
const (
	EachReceiver Loss = "receiver" // each receiver loses it independently
	Bus          Loss = "bus"      // all receivers lose it together
)

const (
	maxRounds  = 20
	maxCopies  = 1000
	maxInputs  = 4
	maxRepeats = 20 // more could exceed probcheck.Tolerance
	// maxTree bounds the work of one step of GBB, and with it the wait after Ctrl-C.
	maxTree = 10_000
)

// Complete fills in the defaults, and validates the question.
func (q Question) Complete() (Question, error) {
	k, err := lookUpProtocol(q.Protocol)
	if err != nil {
		return q, err
	}
	if !k.takesRounds() {
		q.Rounds = k.rounds
	}
	q.Property = cmp.Or(q.Property, k.properties[0])
	q.Loss = cmp.Or(q.Loss, k.loss, EachReceiver)
	q.Hash = cmp.Or(q.Hash, k.hash)
	q.Rounds = cmp.Or(q.Rounds, k.rounds)
	q.Copies = cmp.Or(q.Copies, 1)
	q.Inputs = cmp.Or(q.Inputs, 2)
	q.Repeats = cmp.Or(q.Repeats, 1)
	q.Quorum = cmp.Or(q.Quorum, q.Repeats)
	return q, cmp.Or(
		checkChoice("property", q.Property, k.properties),
		checkChoice("loss", q.Loss, []Loss{EachReceiver, Bus}),
		checkChoice("hash", q.Hash, reduce.Hashes),
		checkRange("nodes", q.Nodes, 2, k.maxNodes, " for "+q.Protocol),
		q.checkRounds(k),
		checkRange("copies", q.Copies, 1, maxCopies, ""),
		checkRange("inputs", q.Inputs, 2, maxInputs, ""),
		checkRange("repeats", q.Repeats, 1, maxRepeats, ""),
		checkRange("quorum", q.Quorum, q.Repeats/2+1, q.Repeats, ", over half of --repeats"),
		Probability("drop", q.Drop),
		Probability("crash", q.Crash),
		Probability("corrupt", q.Corrupt),
		Probability("upset", q.Memory),
	)
}

func (q Question) checkRounds(k *protocolInfo) error {
	switch {
	case !k.takesRounds():
		return nil
	case !k.tree:
		return checkRange("rounds", q.Rounds, k.minRounds, maxRounds, " for "+q.Protocol)
	}
	most := 0
	for size, level := 1, 1; most < q.Nodes; most++ {
		level *= q.Nodes - most
		size += level
		if size > maxTree {
			break
		}
	}
	return checkRange("rounds", q.Rounds, 1, most, fmt.Sprintf(" for %s with %d nodes, whose tree has no more levels "+
		"than nodes and at most %d values", q.Protocol, q.Nodes, maxTree))
}

// Probability returns an error that names the flag if p is not from 0 to 1.
func Probability(flag string, p float64) error {
	if !(p >= 0 && p <= 1) {
		return fmt.Errorf("--%s is %v; give a probability from 0 to 1, such as 1e-3", flag, p)
	}
	return nil
}

func checkRange(flag string, value, least, most int, why string) error {
	if value < least || value > most {
		return fmt.Errorf("--%s is %d; give %d to %d%s", flag, value, least, most, why)
	}
	return nil
}

func checkChoice[S ~string](flag string, value S, known []S) error {
	if !slices.Contains(known, value) {
		return fmt.Errorf("--%s cannot be %q here%s", flag, value, suggest.Hint(string(value), known))
	}
	return nil
}
