// Package rounds bounds the chance that a protocol fails among some nodes, by
// running its real state machines under every likely pattern of faults.
//
// At the start of each round a node may crash for good, or suffer a corruption of
// its memory. Then all send, and each copy of a message may be lost or corrupted.
// All of these are independent.
package rounds

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// Question is a protocol and the faults that it meets. Its errors name the flags
// of `xtplan reliability`. A count or a name that is left out takes its default.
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
	EachReceiver Loss = "receiver" // each has its own luck
	Bus          Loss = "bus"      // all of them at once
)

const (
	maxRounds  = 20
	maxCopies  = 1000
	maxInputs  = 4
	maxRepeats = 20 // more would strain probcheck.Tolerance
	// maxTree bounds the work of one step of GBB, and with it the wait after Ctrl-C.
	maxTree = 10_000
)

// Complete fills in the defaults, and checks the whole.
func (q Question) Complete() (Question, error) {
	k, err := kindOf(q.Protocol)
	if err != nil {
		return q, err
	}
	if !k.takesRounds() {
		q.Rounds = k.rounds
	}
	q.Property, q.Loss, q.Hash = cmp.Or(q.Property, k.properties[0]), cmp.Or(q.Loss, k.loss, EachReceiver),
		cmp.Or(q.Hash, k.hash)
	q.Rounds, q.Copies, q.Inputs = cmp.Or(q.Rounds, k.rounds), cmp.Or(q.Copies, 1), cmp.Or(q.Inputs, 2)
	q.Repeats = cmp.Or(q.Repeats, 1)
	q.Quorum = cmp.Or(q.Quorum, q.Repeats)
	return q, cmp.Or(
		among("property", q.Property, k.properties), among("loss", q.Loss, []Loss{EachReceiver, Bus}),
		among("hash", q.Hash, reduce.Hashes),
		between("nodes", q.Nodes, 2, k.maxNodes, " for "+q.Protocol), q.checkRounds(k),
		between("copies", q.Copies, 1, maxCopies, ""), between("inputs", q.Inputs, 2, maxInputs, ""),
		between("repeats", q.Repeats, 1, maxRepeats, ""),
		between("quorum", q.Quorum, q.Repeats/2+1, q.Repeats, ", over half of --repeats"),
		Probability("drop", q.Drop), Probability("crash", q.Crash), Probability("corrupt", q.Corrupt),
		Probability("upset", q.Memory),
	)
}

func (q Question) checkRounds(k *kind) error {
	switch {
	case !k.takesRounds():
		return nil
	case !k.tree:
		return between("rounds", q.Rounds, k.minRounds, maxRounds, " for "+q.Protocol)
	}
	most := 0
	for size, level := 1, 1; most < q.Nodes; most++ {
		level *= q.Nodes - most
		if size += level; size > maxTree {
			break
		}
	}
	return between("rounds", q.Rounds, 1, most, fmt.Sprintf(" for %s with %d nodes, whose tree has no more levels "+
		"than nodes and at most %d values", q.Protocol, q.Nodes, maxTree))
}

// Probability checks a flag's value.
func Probability(flag string, p float64) error {
	if !(p >= 0 && p <= 1) {
		return fmt.Errorf("--%s is %v; give a probability from 0 to 1, such as 1e-3", flag, p)
	}
	return nil
}

func between(flag string, value, least, most int, why string) error {
	if value < least || value > most {
		return fmt.Errorf("--%s is %d; give %d to %d%s", flag, value, least, most, why)
	}
	return nil
}

func among[S ~string](flag string, value S, known []S) error {
	if !slices.Contains(known, value) {
		return fmt.Errorf("--%s cannot be %q here%s", flag, value, suggest.Hint(string(value), known))
	}
	return nil
}
