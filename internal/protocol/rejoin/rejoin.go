// Package rejoin restores a replica that has no state, or a wrong one. After
// each cycle, every replica sends every other one message, whose length determines
// its form: nothing at all for "I have no state", a digest of its state, or the
// state itself.
//
// As long as at most f replicas are faulty or without a state, the others have
// f+1 equal states among them, so none of them ever discards its state.
package rejoin

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/protocol"
)

// A digest need not resist collisions. It is only its sender's claim, and a state
// is adopted only after the states themselves are compared.
const digestSize = 8

// Patience is the number of cycles in a row for which a replica keeps a state that
// too few others share. It is long enough to outlast a stall of one peer.
const Patience = 8

// Outcome is what a cycle's messages mean for this replica.
type Outcome int

// The outcomes.
const (
	Unchanged Outcome = iota
	Rejoined          // the replica adopts a state that f+1 peers sent
	ColdStart         // it adopts the initial state, because no f+1 replicas have any
	Diverged          // it discards its state, because f+1 peers share another
	Unbacked          // it discards its state, because no f+1 replicas share any
)

// Keeper is one replica's state machine for rejoining.
type Keeper struct {
	group protocol.Group
	size  int
	// alwaysSendState sends the state instead of a digest, for a protocol that needs it in every cycle.
	alwaysSendState bool

	stateRequested bool // a peer lacked this replica's state in the last cycle
	unbackedCycles int  // the cycles in a row in which at most f replicas shared this replica's state
	digests        [][digestSize]byte
	views          [][]byte
}

// New makes the keeper of a state of that many bytes, at least 1.
func New(g protocol.Group, size int, alwaysSendState bool) *Keeper {
	return &Keeper{group: g, size: size, alwaysSendState: alwaysSendState || size <= digestSize,
		digests: make([][digestSize]byte, g.N), views: make([][]byte, g.N)}
}

// Compose returns the message for all peers. State is nil if the replica has none.
func (k *Keeper) Compose(state []byte) []byte {
	switch {
	case state == nil:
		return []byte{}
	case k.alwaysSendState || k.stateRequested:
		return state
	}
	return k.digest(k.group.Self, state)
}

// States returns the messages, with nil for each that is not a whole state. The result is valid
// until the next call of any method.
func (k *Keeper) States(from [][]byte) [][]byte {
	for i, message := range from {
		k.views[i] = nil
		if len(message) == k.size {
			k.views[i] = message
		}
	}
	return k.views
}

// EndCycle ends the cycle with each peer's message, nil where none arrived. With Rejoined
// it also returns the state to adopt.
func (k *Keeper) EndCycle(from [][]byte, state []byte) (Outcome, []byte) {
	g := &k.group
	responded, stateless := k.count(from, state)
	unbackedCycles := k.unbackedCycles
	k.unbackedCycles, k.stateRequested = 0, true
	if stateless >= g.N-g.F {
		return ColdStart, nil
	}
	if state == nil {
		if agreed := protocol.AtLeast(g.F+1, k.States(from)); agreed != nil {
			return Rejoined, agreed
		}
		return Unchanged, nil
	}
	digests := k.claimedDigests(from, state)
	mine := protocol.Count(digests, digests[g.Self])
	k.stateRequested = mine < responded
	if _, most := protocol.MostCommon(digests); most > g.F && most > mine {
		return Diverged, nil
	}
	// A replica that receives too few messages for a cold start would gain nothing by discarding
	// its state. So a network outage, or a stall of all replicas, loses no state.
	if mine <= g.F && responded >= g.N-g.F {
		k.unbackedCycles = unbackedCycles + 1
		if k.unbackedCycles == Patience {
			return Unbacked, nil
		}
	}
	return Unchanged, nil
}

// count returns how many replicas responded, and how many of those have no state. Both include this replica.
func (k *Keeper) count(from [][]byte, state []byte) (responded, stateless int) {
	responded = 1
	if state == nil {
		stateless = 1
	}
	for _, message := range from {
		if message != nil {
			responded++
			if len(message) == 0 {
				stateless++
			}
		}
	}
	return responded, stateless
}

// claimedDigests returns each replica's digest, or nil.
func (k *Keeper) claimedDigests(from [][]byte, state []byte) [][]byte {
	for i, message := range from {
		switch {
		case i == k.group.Self:
			k.views[i] = k.digest(i, state)
		case len(message) == k.size:
			k.views[i] = k.digest(i, message)
		case len(message) == digestSize:
			k.views[i] = message
		default:
			k.views[i] = nil
		}
	}
	return k.views
}

func (k *Keeper) digest(replica int, state []byte) []byte {
	binary.BigEndian.PutUint64(k.digests[replica][:], xxhash.Sum64(state))
	return k.digests[replica][:]
}
