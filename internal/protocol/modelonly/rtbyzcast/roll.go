package rtbyzcast

import (
	"crypto/ed25519"
	"encoding/binary"

	"github.com/xtplan/xtplan/internal/protocol/sm"
)

// roll has an entry for each node: a byte that is 1 if it signed, and room for its signature.
type roll []byte

const entrySize = 1 + ed25519.SignatureSize

// What a signature says of a value.
const (
	echoed    = 'e'
	confirmed = 'd'
)

func (r roll) entry(node int) []byte { return r[node*entrySize : (node+1)*entrySize] }

func (r roll) signers() (nodes uint64) {
	for node := range len(r) / entrySize {
		nodes |= uint64(r.entry(node)[0]) << node
	}
	return nodes
}

// notary makes and checks the signatures of one broadcast.
type notary struct {
	task      string
	origin    int
	cycle     int64
	signer    sm.Signer
	statement []byte
}

func (n *notary) state(kind byte, value []byte) []byte {
	n.statement = append(append(n.statement[:0], "rt-byzcast"...), kind, byte(n.origin))
	n.statement = append(append(binary.BigEndian.AppendUint64(n.statement, uint64(n.cycle)), value...), n.task...)
	return n.statement
}

func (n *notary) sign(r roll, self int, kind byte, value []byte) {
	r.entry(self)[0] = 1
	copy(r.entry(self)[1:], n.signer.Sign(n.state(kind, value)))
}

// gather adds a peer's good signatures to ours.
func (n *notary) gather(ours, theirs roll, kind byte, value []byte) {
	for node := range len(ours) / entrySize {
		entry := theirs.entry(node)
		if ours.entry(node)[0] == 0 && entry[0] == 1 && n.signer.Verify(node, n.state(kind, value), entry[1:]) {
			copy(ours.entry(node), entry)
		}
	}
}
