package rounds

import (
	"fmt"
	"slices"
	"strings"
)

// Property is what an execution must achieve. A node that crashed decides nothing.
type Property string

// The properties, from sections II-A, II-B and III-A of the paper.
const (
	Delivery  Property = "delivery"
	Agreement Property = "agreement"
	Strong    Property = "strong"
	Weak      Property = "weak"
)

// Meaning describes the property in a sentence.
func (p Property) Meaning() string {
	return map[Property]string{
		Delivery:  "every node that has not crashed delivers the sender's value; if the sender crashed, all or none do",
		Agreement: "all nodes that have not crashed decide the same value, and some node proposed it",
		Strong:    "if most of the nodes have one input, then most of the nodes decide it",
		Weak:      "more nodes decide the most common input than anything else",
	}[p]
}

// noDecision is the value that represents the paper's ⊥.
const noDecision = maxInputs

// tally counts nodes by their value.
type tally [noDecision + 1]uint8

// senderCrashed is a goal of Delivery.
const senderCrashed = 1

// goal returns all that the verdict needs to know about the inputs: for Agreement a bit for each
// proposed value, and otherwise the value to decide. Applies is false if any decisions would pass.
func (p Property) goal(inputs []byte) (goal uint8, applies bool) {
	var t tally
	for _, input := range inputs {
		t[input]++
		goal |= 1 << input
	}
	if p == Agreement {
		return goal, true
	}
	most := slices.Max(t[:])
	return uint8(slices.Index(t[:], most)), p != Strong || 2*int(most) > len(inputs)
}

// count adds a decision. Where only its presence matters it counts at most one, so that more states merge.
func (p Property) count(t *tally, decision int32) {
	if p == Strong && decision != noDecision || p == Weak || t[decision] == 0 {
		t[decision]++
	}
}

func (p Property) holds(t tally, goal uint8, nodes int) bool {
	most := slices.Max(t[:])
	winner := slices.Index(t[:], most)
	alone := !slices.Contains(t[winner+1:], most)
	switch {
	case p == Strong:
		return 2*int(t[goal]) > nodes
	case p == Weak:
		return alone && winner == int(goal)
	case most == 0:
		return true
	case p == Agreement:
		return alone && goal>>winner&1 == 1
	}
	return alone && (winner == 0 || winner == noDecision && goal == senderCrashed)
}

// faultSummary says which faults occurred in an execution. It is coarse, since two
// prefixes merge only if their summaries are equal.
type faultSummary struct {
	crashes, corruptions uint8 // counted up to maxCounted
	losses               bool  // some loss changed what a node knew or decided
}

const maxCounted = 3

func (s faultSummary) String() string {
	var parts []string
	for _, fault := range []struct {
		n         uint8
		one, more string
	}{{s.crashes, "crash", "crashes"}, {s.corruptions, "corrupted value in memory", "corrupted values in memory"}} {
		switch {
		case fault.n == 1:
			parts = append(parts, "1 "+fault.one)
		case fault.n == maxCounted:
			parts = append(parts, fmt.Sprintf("%d or more %s", maxCounted, fault.more))
		case fault.n > 1:
			parts = append(parts, fmt.Sprintf("%d %s", fault.n, fault.more))
		}
	}
	if s.losses {
		parts = append(parts, "lost messages")
	}
	if parts == nil {
		return "the inputs alone"
	}
	return strings.Join(parts, " and ")
}
