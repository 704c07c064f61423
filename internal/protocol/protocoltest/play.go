package protocoltest

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha512"
	"testing"

	"github.com/xtplan/xtplan/internal/protocol"
)

// Node is a protocol that decides on one value.
type Node interface {
	Start(cycle int64, value []byte)
	protocol.Rounds
	Decide() []byte
}

// Network returns what arrives of a message. The message is nil if none was sent.
type Network func(step, from, to int, message []byte) []byte

// Perfect is the Network that delivers every message unchanged.
func Perfect(_, _, _ int, message []byte) []byte { return message }

// Play gives each node a letter as its input, and returns their decisions, with
// "-" for none.
func Play[N Node](build func(protocol.Group) N, inputs string, steps int, network Network) string {
	nodes := make([]N, len(inputs))
	for i := range nodes {
		nodes[i] = build(protocol.Group{Self: i, N: len(nodes), F: (len(nodes) - 1) / 3})
		nodes[i].Start(0, []byte{inputs[i]})
	}
	for step := range steps {
		sent := make([][]byte, len(nodes))
		for i, node := range nodes {
			sent[i] = bytes.Clone(node.Compose(step))
		}
		for to, node := range nodes {
			inbox := make([][]byte, len(nodes))
			for from, message := range sent {
				if from != to {
					inbox[from] = network(step, from, to, bytes.Clone(message))
				}
			}
			node.Deliver(step, inbox)
		}
	}
	decisions := bytes.Repeat([]byte("-"), len(nodes))
	for i, node := range nodes {
		copy(decisions[i:i+1], node.Decide())
	}
	return string(decisions)
}

// Losing returns a Network that drops the messages for which lost reports true.
func Losing(lost func(step, from, to int) bool) Network {
	return func(step, from, to int, message []byte) []byte {
		if lost(step, from, to) {
			return nil
		}
		return message
	}
}

// FuzzNode gives node 1 of 4 any bytes as node 0's message in every step. The node must
// neither panic nor allocate, and decide one byte or nothing.
func FuzzNode[N Node](f *testing.F, build func(protocol.Group) N, steps int) {
	peer := build(protocol.Group{N: 4, F: 1})
	node := build(protocol.Group{Self: 1, N: 4, F: 1})
	input := []byte("a")
	peer.Start(0, input)
	good := bytes.Clone(peer.Compose(0))
	for _, seed := range [][]byte{
		good, {}, good[:len(good)/2], append(bytes.Clone(good), 0), bytes.Repeat([]byte{255}, len(good)),
		bytes.Repeat([]byte{1}, len(good)),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		inbox := [][]byte{message, nil, nil, nil}
		allocations := testing.AllocsPerRun(10, func() {
			node.Start(0, input)
			for step := range steps {
				node.Compose(step)
				node.Deliver(step, inbox)
			}
			node.Decide()
		})
		if allocations > 0 {
			t.Errorf("a cycle makes %v allocations", allocations)
		}
		if decision := node.Decide(); decision != nil && len(decision) != 1 {
			t.Errorf("the decision %x is not one byte", decision)
		}
	})
}

// NodeSigner replaces Ed25519 for a Node. No test forges its signatures.
type NodeSigner struct {
	Self   int
	buffer [ed25519.SignatureSize]byte
}

// Sign implements sm.Signer.
func (s *NodeSigner) Sign(statement []byte) []byte { return s.signAs(s.Self, statement) }

// Verify implements sm.Signer.
func (s *NodeSigner) Verify(node int, statement, signature []byte) bool {
	return bytes.Equal(signature, s.signAs(node, statement))
}

func (s *NodeSigner) signAs(node int, statement []byte) []byte {
	s.buffer = sha512.Sum512(statement)
	s.buffer[0] ^= byte(node)
	return s.buffer[:]
}
