package protocoltest

import (
	"bytes"
	"encoding/binary"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol/sm"
)

// signer replaces Ed25519, which would take a thousand times as long. Its
// signatures are easy to forge, but the faulty replicas in these tests do not try.
type signer struct {
	self, replicas int
	operations     int    // signatures made or checked
	last           []byte // the statement signed last
	buffer         [protospec.SignatureSize - 1]byte
}

func (s *signer) Sign(statement []byte) []byte {
	s.last = append(s.last[:0], statement...)
	return s.signature(s.self, statement)
}

func (s *signer) Verify(replica int, statement, signature []byte) bool {
	if replica >= s.replicas {
		panic("there is no key for that replica")
	}
	return bytes.Equal(signature, s.signature(replica, statement))
}

func (s *signer) signature(replica int, statement []byte) []byte {
	s.operations++
	n := copy(s.buffer[:], statement)
	binary.BigEndian.PutUint64(s.buffer[n:], (binary.BigEndian.Uint64(statement)|1)*uint64(2*replica+3))
	return s.buffer[:]
}

// claim is the head of a signed entry: its origin, and the value.
func claim(origin int, value []byte) []byte { return append([]byte{byte(origin)}, value...) }

// indexedSignature returns a replica's index and its signature on a claim. The statement
// comes from the real code, so anything that the real code fails to sign can be replayed.
func (s Setup) indexedSignature(replica int, task string, cycle int64, claim []byte) []byte {
	var recorder signer
	origin := sm.New(s.group(int(claim[0])), len(claim)-1, task, &recorder)
	origin.Start(cycle, claim[1:])
	origin.Compose(0)
	return append([]byte{byte(replica)}, recorder.signature(replica, recorder.last)...)
}

func (s Setup) entrySize(step int) int {
	return 1 + s.BroadcastBytes() + (step-s.RoundsBeforeBroadcast()+1)*protospec.SignatureSize
}
