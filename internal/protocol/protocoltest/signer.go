package protocoltest

import (
	"bytes"
	"encoding/binary"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol/sm"
)

// signer stands in for Ed25519, which would take a thousand times as long. Its
// signatures cannot be forged only because the faulty replicas here don't.
type signer struct {
	self, replicas int
	work           int    // signatures made or checked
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
	s.work++
	n := copy(s.buffer[:], statement)
	binary.BigEndian.PutUint64(s.buffer[n:], (binary.BigEndian.Uint64(statement)|1)*uint64(2*replica+3))
	return s.buffer[:]
}

// claim is the head of a signed entry: its origin, and the value.
func claim(origin int, value []byte) []byte { return append([]byte{byte(origin)}, value...) }

// link is a replica's signature on a claim, behind its index. The statement comes
// from the real code, so whatever that leaves out of it can be replayed.
func (s Setup) link(replica int, task string, cycle int64, claim []byte) []byte {
	var pen signer
	origin := sm.New(s.group(int(claim[0])), len(claim)-1, task, &pen)
	origin.Start(cycle, claim[1:])
	origin.Compose(0)
	return append([]byte{byte(replica)}, pen.signature(replica, pen.last)...)
}

func (s Setup) entrySize(step int) int {
	return 1 + s.BroadcastBytes() + (step-s.Opening()+1)*protospec.SignatureSize
}
