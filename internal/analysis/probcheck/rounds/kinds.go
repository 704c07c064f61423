package rounds

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/gbb"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/rtbyzcast"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/sbyzcast"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/tbcast"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/tgbb"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
	"github.com/xtplan/xtplan/internal/protocol/sgbb"
	"github.com/xtplan/xtplan/internal/protocol/tcons"
)

const (
	valueSize = 1
	sender    = 0 // of a broadcast
	task      = "reliability"
)

// machine is one node's real protocol code.
type machine interface {
	Start(cycle int64, value []byte)
	protocol.Rounds
	Decide() []byte
}

// kind is what the checker must know of a protocol.
type kind struct {
	name       string
	properties []Property // the default first
	maxNodes   int
	rounds     int // the default, or if minRounds is 0 the only number
	minRounds  int
	hash       reduce.Hash
	loss       Loss
	tree       bool // its memory grows as nodes^rounds
	// firstWins says that of two values for one node it keeps the lower sender's,
	// so that with corrupted memory the nodes are not interchangeable.
	firstWins bool
	steps     func(rounds int) int // nil: one for each round
	build     func(protocol.Group, Question) machine
}

func (k *kind) takesRounds() bool { return k.minRounds > 0 }
func (k *kind) broadcasts() bool  { return k.properties[0] == Delivery }

func (k *kind) stepsOf(q Question) int {
	if k.steps == nil {
		return q.Rounds
	}
	return k.steps(q.Rounds)
}

var (
	ofBroadcast = []Property{Delivery}
	ofGBB       = []Property{Strong, Weak, Agreement}
)

// With 16 nodes, one step tries at most 6,435 sets of lost messages.
var kinds = []*kind{
	{
		name: "t-bcast", properties: ofBroadcast, maxNodes: 256, rounds: tbcast.Steps, hash: reduce.CRC32,
		build: func(g protocol.Group, _ Question) machine { return tbcast.New(g, valueSize, sender) },
	}, {
		name:       "t-cons",
		properties: []Property{Agreement, Strong, Weak},
		maxNodes:   16,
		rounds:     tcons.Steps,
		hash:       reduce.CRC32,
		build:      func(g protocol.Group, _ Question) machine { return tcons.New(g, valueSize) },
	}, {
		name: "t-gbb", properties: ofGBB, maxNodes: 16, rounds: tgbb.Steps, hash: reduce.CRC32,
		build: func(protocol.Group, Question) machine { return &tgbb.Node{} },
	}, {
		name: "s-gbb", properties: ofGBB, maxNodes: 16, rounds: 2, minRounds: 1, hash: reduce.SHA1, firstWins: true,
		build: func(g protocol.Group, q Question) machine { return sgbb.New(g, valueSize, q.Hash) },
	}, {
		name: "gbb", properties: ofGBB, maxNodes: 16, rounds: 2, minRounds: 1, hash: reduce.CRC32, tree: true,
		build: func(g protocol.Group, q Question) machine { return gbb.New(g, valueSize, q.Rounds) },
	}, {
		name:       "s-byzcast",
		properties: ofBroadcast,
		maxNodes:   256,
		rounds:     sbyzcast.Steps,
		hash:       reduce.SHA256,
		loss:       Bus,
		build: func(g protocol.Group, _ Question) machine {
			return oneOrigin{sbyzcast.New(g, valueSize, task, &pen{self: g.Self})}
		},
	}, {
		name:       "rt-byzcast",
		properties: ofBroadcast,
		maxNodes:   16,
		rounds:     2,
		minRounds:  rtbyzcast.MinWindow,
		hash:       reduce.SHA256,
		steps:      rtbyzcast.Steps,
		build: func(g protocol.Group, q Question) machine {
			return rtbyzcast.New(g, valueSize, sender, q.Rounds, task, &pen{self: g.Self})
		},
	},
}

// Protocols lists the names that a Question may have.
func Protocols() (names []string) {
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return names
}

func kindOf(name string) (*kind, error) {
	if i := slices.Index(Protocols(), name); i >= 0 {
		return kinds[i], nil
	}
	return nil, fmt.Errorf("--protocol cannot be %q here%s", name, suggest.Hint(name, Protocols()))
}

func (k *kind) machines(q Question) []machine {
	all := make([]machine, q.Nodes)
	for i := range all {
		all[i] = k.build(protocol.Group{Self: i, N: q.Nodes, F: (q.Nodes - 1) / 3}, q)
	}
	return all
}

// input is what Start is given, if the node has drawn that value.
func (k *kind) input(node int, value byte) []byte {
	if k.broadcasts() && node != sender {
		return nil
	}
	return []byte{value}
}

// cells are the places for values in a machine's own memory, nil where empty.
func cells(m machine) [][]byte {
	switch m := m.(type) {
	case *gbb.Consensus:
		return m.AppendTree(nil)
	case interface{ Values() [][]byte }:
		return m.Values()
	case *rtbyzcast.Broadcast, *tbcast.Broadcast, *tgbb.Node:
		return [][]byte{m.Decide()}
	}
	panic("a protocol without memory")
}

func held(m machine) [][]byte {
	return slices.DeleteFunc(slices.Clone(cells(m)), func(value []byte) bool { return value == nil })
}

// appendState gives all that a machine's future depends on.
func appendState(state []byte, m machine) []byte {
	if m, ok := m.(*rtbyzcast.Broadcast); ok {
		return m.AppendState(state)
	}
	for _, value := range cells(m) {
		state = append(append(state, byte(len(value))), value...)
	}
	return state
}

type oneOrigin struct{ *sbyzcast.Broadcast }

func (o oneOrigin) Decide() []byte { return o.Values()[sender] }

// pen stands in for Ed25519, which is a thousand times slower. No node here forges.
type pen struct {
	self      int
	signature [ed25519.SignatureSize]byte
}

func (p *pen) Sign(statement []byte) []byte { return p.signAs(p.self, statement) }

func (p *pen) Verify(node int, statement, signature []byte) bool {
	return bytes.Equal(signature, p.signAs(node, statement))
}

func (p *pen) signAs(node int, statement []byte) []byte {
	binary.BigEndian.PutUint64(p.signature[:], xxhash.Sum64(statement)+uint64(node))
	return p.signature[:]
}
