// Package om is Byzantine broadcast by oral messages (Lamport, Shostak and
// Pease), for more than 3f replicas. It keeps an exponential information gathering
// (EIG) tree of relayed values, and resolves it by majorities from the leaves up.
package om

import (
	"slices"

	"github.com/xtplan/xtplan/internal/protocol"
)

// Broadcast is one replica's protocol.Broadcast.
type Broadcast struct {
	group protocol.Group
	size  int
	// tree[d] has a value for each chain of d different replicas, in lexicographic
	// order: the first replica's value, as relayed by the others in turn.
	// tree[0] is this replica's own value.
	tree [][][]byte
	// relays[d][j] lists the chains of length d that replica j passes on.
	relays  [][][]relay
	missing []byte // the default value, which replaces a missing one
	message []byte
}

// relay holds a chain's index, and that of the chain with its relayer added.
type relay struct{ chain, extended int32 }

// New makes a broadcast of values of that many bytes.
func New(g protocol.Group, size int) *Broadcast {
	b := &Broadcast{group: g, size: size, missing: make([]byte, size), tree: [][][]byte{{nil}}}
	chains := [][]int32{{}}
	for range g.F + 1 {
		relays := make([][]relay, g.N)
		var longer [][]int32
		for i, chain := range chains {
			for j := range int32(g.N) {
				if !slices.Contains(chain, j) {
					relays[j] = append(relays[j], relay{int32(i), int32(len(longer))})
					longer = append(longer, append(slices.Clip(chain), j))
				}
			}
		}
		b.relays = append(b.relays, relays)
		b.tree = append(b.tree, make([][]byte, len(longer)))
		chains = longer
	}
	return b
}

// Start implements protocol.Broadcast.
func (b *Broadcast) Start(_ int64, value []byte) { b.tree[0][0] = value }

// Compose relays the values received in the step before, from the chains that do
// not include this replica.
func (b *Broadcast) Compose(step int) []byte {
	b.message = b.message[:0]
	for _, r := range b.relays[step][b.group.Self] {
		b.message = append(b.message, b.tree[step][r.chain]...)
	}
	return b.message
}

// Deliver implements protocol.Rounds.
func (b *Broadcast) Deliver(step int, from [][]byte) {
	for sender, relays := range b.relays[step] {
		for i, r := range relays {
			value := b.missing
			if sender == b.group.Self {
				value = b.tree[step][r.chain]
			} else if from[sender] != nil {
				value = from[sender][i*b.size : (i+1)*b.size]
			}
			b.tree[step+1][r.extended] = value
		}
	}
	if step == b.group.F {
		b.resolve()
	}
}

// resolve gives each chain the majority of its extensions, which are adjacent in the tree.
func (b *Broadcast) resolve() {
	for depth := b.group.F; depth >= 1; depth-- {
		extensions := b.group.N - depth
		for i := range b.tree[depth] {
			value := protocol.Majority(b.tree[depth+1][i*extensions : (i+1)*extensions])
			if value == nil {
				value = b.missing
			}
			b.tree[depth][i] = value
		}
	}
}

// Values implements protocol.Broadcast. It has zeros for a replica whose value has no majority.
func (b *Broadcast) Values() [][]byte { return b.tree[1] }
