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

// protocolInfo is what the model checker must know about a protocol.
type protocolInfo struct {
	name       string
	properties []Property // the default first
	maxNodes   int
	rounds     int // the default, or if minRounds is 0 the only number
	minRounds  int
	hash       reduce.Hash
	loss       Loss
	tree       bool // its memory grows as nodes^rounds
	// firstWins says that of two values for one node the protocol keeps the one from the
	// lower-numbered sender, so that with corrupted memory the nodes are not interchangeable.
	firstWins bool
	steps     func(rounds int) int // nil: one for each round
	build     func(protocol.Group, Question) machine
}

func (k *protocolInfo) takesRounds() bool { return k.minRounds > 0 }
func (k *protocolInfo) broadcasts() bool  { return k.properties[0] == Delivery }

func (k *protocolInfo) stepsOf(q Question) int {
	if k.steps == nil {
		return q.Rounds
	}
	return k.steps(q.Rounds)
}

var (
	broadcastProperties = []Property{Delivery}
	gbbProperties       = []Property{Strong, Weak, Agreement}
)

// protocolTable lists the protocols that the model checker runs. With 16 nodes,
// one step tries at most 6,435 sets of lost messages.
var protocolTable = []*protocolInfo{
	{
		name: "t-bcast", properties: broadcastProperties, maxNodes: 256, rounds: tbcast.Steps, hash: reduce.CRC32,
		build: func(g protocol.Group, _ Question) machine { return tbcast.New(g, valueSize, sender) },
	}, {
		name:       "t-cons",
		properties: []Property{Agreement, Strong, Weak},
		maxNodes:   16,
		rounds:     tcons.Steps,
		hash:       reduce.CRC32,
		build:      func(g protocol.Group, _ Question) machine { return tcons.New(g, valueSize) },
	}, {
		name: "t-gbb", properties: gbbProperties, maxNodes: 16, rounds: tgbb.Steps, hash: reduce.CRC32,
		build: func(protocol.Group, Question) machine { return &tgbb.Node{} },
	}, {
		name:       "s-gbb",
		properties: gbbProperties,
		maxNodes:   16,
		rounds:     2,
		minRounds:  1,
		hash:       reduce.SHA1,
		firstWins:  true,
		build:      func(g protocol.Group, q Question) machine { return sgbb.New(g, valueSize, q.Hash) },
	}, {
		name: "gbb", properties: gbbProperties, maxNodes: 16, rounds: 2, minRounds: 1, hash: reduce.CRC32, tree: true,
		build: func(g protocol.Group, q Question) machine { return gbb.New(g, valueSize, q.Rounds) },
	}, {
		name:       "s-byzcast",
		properties: broadcastProperties,
		maxNodes:   256,
		rounds:     sbyzcast.Steps,
		hash:       reduce.SHA256,
		loss:       Bus,
		build: func(g protocol.Group, _ Question) machine {
			return singleSender{sbyzcast.New(g, valueSize, task, &fakeSigner{self: g.Self})}
		},
	}, {
		name:       "rt-byzcast",
		properties: broadcastProperties,
		maxNodes:   16,
		rounds:     2,
		minRounds:  rtbyzcast.MinWindow,
		hash:       reduce.SHA256,
		steps:      rtbyzcast.Steps,
		build: func(g protocol.Group, q Question) machine {
			return rtbyzcast.New(g, valueSize, sender, q.Rounds, task, &fakeSigner{self: g.Self})
		},
	},
}

// Protocols lists the names that a Question may have.
func Protocols() (names []string) {
	for _, k := range protocolTable {
		names = append(names, k.name)
	}
	return names
}

func lookUpProtocol(name string) (*protocolInfo, error) {
	if i := slices.Index(Protocols(), name); i >= 0 {
		return protocolTable[i], nil
	}
	return nil, fmt.Errorf("--protocol cannot be %q here%s", name, suggest.Hint(name, Protocols()))
}

func (k *protocolInfo) machines(q Question) []machine {
	all := make([]machine, q.Nodes)
	for i := range all {
		all[i] = k.build(protocol.Group{Self: i, N: q.Nodes, F: (q.Nodes - 1) / 3}, q)
	}
	return all
}

// input returns the argument of Start for a node that has drawn that value.
func (k *protocolInfo) input(node int, value byte) []byte {
	if k.broadcasts() && node != sender {
		return nil
	}
	return []byte{value}
}

// memoryCells returns the values in a machine's own memory, with nil for an empty cell.
func memoryCells(m machine) [][]byte {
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

func storedValues(m machine) [][]byte {
	return slices.DeleteFunc(slices.Clone(memoryCells(m)), func(value []byte) bool { return value == nil })
}

// appendState appends everything that a machine's future behaviour depends on.
func appendState(state []byte, m machine) []byte {
	if m, ok := m.(*rtbyzcast.Broadcast); ok {
		return m.AppendState(state)
	}
	for _, value := range memoryCells(m) {
		state = append(append(state, byte(len(value))), value...)
	}
	return state
}

// singleSender adapts S-ByzCast, which delivers a value from every node, to decide on the sender's.
type singleSender struct{ *sbyzcast.Broadcast }

func (o singleSender) Decide() []byte { return o.Values()[sender] }

// fakeSigner replaces Ed25519, which is a thousand times slower. No node in the model forges signatures.
type fakeSigner struct {
	self      int
	signature [ed25519.SignatureSize]byte
}

func (p *fakeSigner) Sign(statement []byte) []byte { return p.signAs(p.self, statement) }

func (p *fakeSigner) Verify(node int, statement, signature []byte) bool {
	return bytes.Equal(signature, p.signAs(node, statement))
}

func (p *fakeSigner) signAs(node int, statement []byte) []byte {
	binary.BigEndian.PutUint64(p.signature[:], xxhash.Sum64(statement)+uint64(node))
	return p.signature[:]
}
