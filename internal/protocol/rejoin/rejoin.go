// Package rejoin brings back a replica that has no state, or a wrong one. After
// each cycle, every replica sends every other one message, whose length gives
// its form: nothing at all for "I have no state", a digest of its state, or the
// state itself.
//
// As long as at most f replicas are faulty or without a state, the others have
// f+1 equal states among them, so none of them ever gives its state up.
package rejoin

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/protocol"
)

// A digest need not resist collisions. It is only its sender's claim, and states
// are taken on equal bytes.
const digestSize = 8

// Patience is for how many cycles in a row a replica keeps a state that too few
// others share. It outlasts a stall of one peer.
const Patience = 8

// Outcome is what a cycle's messages mean for this replica.
type Outcome int

// The outcomes.
const (
	Unchanged Outcome = iota
	Rejoined          // it takes a state that f+1 peers sent
	ColdStart         // it takes the initial state, as no f+1 replicas have any
	Diverged          // it gives its state up, as f+1 peers share another
	Unbacked          // it gives its state up, as no f+1 replicas share any
)

// Keeper is one replica's part.
type Keeper struct {
	group protocol.Group
	size  int
	// always sends the state itself, for a protocol that needs it in every cycle.
	always bool

	asked    bool // a peer lacked this replica's state in the last cycle
	unbacked int  // cycles in a row
	digests  [][digestSize]byte
	views    [][]byte
}

// New makes the keeper of a state of that many bytes, at least 1.
func New(g protocol.Group, size int, always bool) *Keeper {
	return &Keeper{group: g, size: size, always: always || size <= digestSize,
		digests: make([][digestSize]byte, g.N), views: make([][]byte, g.N)}
}

// Compose gives the message for all peers. State is nil if the replica has none.
func (k *Keeper) Compose(state []byte) []byte {
	switch {
	case state == nil:
		return []byte{}
	case k.always || k.asked:
		return state
	}
	return k.digest(k.group.Self, state)
}

// States leaves out the messages that are not whole states. The result is valid
// until the next call of any method.
func (k *Keeper) States(from [][]byte) [][]byte {
	for i, message := range from {
		if k.views[i] = nil; len(message) == k.size {
			k.views[i] = message
		}
	}
	return k.views
}

// Close takes each peer's message, nil where none came. With Rejoined it gives
// the state to take.
func (k *Keeper) Close(from [][]byte, state []byte) (Outcome, []byte) {
	g := &k.group
	heard, stateless := k.count(from, state)
	unbacked := k.unbacked
	k.unbacked, k.asked = 0, true
	if stateless >= g.N-g.F {
		return ColdStart, nil
	}
	if state == nil {
		if vouched := protocol.AtLeast(g.F+1, k.States(from)); vouched != nil {
			return Rejoined, vouched
		}
		return Unchanged, nil
	}
	claims := k.claims(from, state)
	mine := protocol.Count(claims, claims[g.Self])
	k.asked = mine < heard
	if _, most := protocol.MostCommon(claims); most > g.F && most > mine {
		return Diverged, nil
	}
	// A replica that hears too few for a cold start would gain nothing by giving
	// up. So an outage of the network, or a stall of all, costs no state.
	if mine <= g.F && heard >= g.N-g.F {
		if k.unbacked = unbacked + 1; k.unbacked == Patience {
			return Unbacked, nil
		}
	}
	return Unchanged, nil
}

// count includes this replica.
func (k *Keeper) count(from [][]byte, state []byte) (heard, stateless int) {
	if heard = 1; state == nil {
		stateless = 1
	}
	for _, message := range from {
		if message != nil {
			if heard++; len(message) == 0 {
				stateless++
			}
		}
	}
	return heard, stateless
}

// claims gives each replica's digest, or nil.
func (k *Keeper) claims(from [][]byte, state []byte) [][]byte {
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
