package protospec

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Benign reports whether a protocol assumes that replicas fail only by stopping.
// Such replicas multicast to each other, and one replica's output is trusted.
func Benign(p topology.Protocol) bool { return protocols.Of(p).FaultModel == protocols.Benign }

// DefaultRounds returns S-GBB's number of rounds for f faults: one for each replica that
// may crash in the middle of a send, and one without a crash. Relaying needs at least two.
func DefaultRounds(f int) int { return max(2, f+1) }

// RepeatQuorum is how many of an execution's repeats must give the same result.
func RepeatQuorum(repeats int) int { return repeats/2 + 1 }

// SizeWithHashes returns the length on the wire of a message of the given size, including any hashes.
func (t Task) SizeWithHashes(size int) int {
	if !t.Hash {
		return size
	}
	return min(fragment.SizeWithHashes(size), MaxMessage+1)
}

// Copies returns how many times a round's message is sent.
func Copies(r plan.Round) int { return max(1, r.Copies) }

// Frames returns the maximum number of frames that a sender puts on one channel in a round.
func Frames(r plan.Round) int { return Copies(r) * fragment.Fragments(r.Bytes) }

// MaxAge returns the greatest age that a switch can see in a frame which a replica then accepts.
// The round must have an acceptance window.
func MaxAge(r plan.Round, clockSkew time.Duration) time.Duration {
	return r.Receive.To - r.Accept.From + clockSkew
}

// CableBytes returns the number of bytes that a round's [Frames] occupy on a cable.
func CableBytes(r plan.Round) int { return Copies(r) * fragment.CableBytes(r.Bytes) }
