package protospec

import (
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Benign reports whether a protocol takes its replicas to fail only by stopping.
// They then multicast to each other, and one replica's word is enough.
func Benign(p topology.Protocol) bool { return p == topology.TCons || p == topology.SGBB }

// DefaultRounds is S-GBB's for f faults: one for each replica that may crash in
// the middle of a send, and one that is clean. It takes two to relay anything.
func DefaultRounds(f int) int { return max(2, f+1) }

// RepeatQuorum is how many of an execution's repeats must give the same result.
func RepeatQuorum(repeats int) int { return repeats/2 + 1 }

// Sealed is the length on the wire of a message of that many bytes.
func (t Task) Sealed(size int) int {
	if !t.Hash {
		return size
	}
	return min(fragment.SealedSize(size), MaxMessage+1)
}

// Copies is how often a round's message is sent.
func Copies(r plan.Round) int { return max(1, r.Copies) }

// Frames is the most that a sender puts on one channel in a round.
func Frames(r plan.Round) int { return Copies(r) * fragment.Fragments(r.Bytes) }

// CableBytes is what those frames take of a cable.
func CableBytes(r plan.Round) int { return Copies(r) * fragment.CableBytes(r.Bytes) }
