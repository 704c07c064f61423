package rtbyzcast

import (
	"crypto/ed25519"
	"encoding/binary"

	"github.com/xtplan/xtplan/internal/protocol/sm"
)

// signatureSet has an entry for each node: a byte that is 1 if it signed, and room for its signature.
type signatureSet []byte

const entrySize = 1 + ed25519.SignatureSize

// A signature states that its signer has echoed a value, or has delivered it.
const (
	signedEcho     = 'e'
	signedDelivery = 'd'
)

func (r signatureSet) entry(node int) []byte { return r[node*entrySize : (node+1)*entrySize] }

func (r signatureSet) signers() (nodes uint64) {
	for node := range len(r) / entrySize {
		nodes |= uint64(r.entry(node)[0]) << node
	}
	return nodes
}

// signingContext makes and checks the signatures of one broadcast.
type signingContext struct {
	task      string
	origin    int
	cycle     int64
	signer    sm.Signer
	statement []byte
}

func (n *signingContext) statementFor(kind byte, value []byte) []byte {
	n.statement = append(append(n.statement[:0], "rt-byzcast"...), kind, byte(n.origin))
	n.statement = append(append(binary.BigEndian.AppendUint64(n.statement, uint64(n.cycle)), value...), n.task...)
	return n.statement
}

func (n *signingContext) sign(r signatureSet, self int, kind byte, value []byte) {
	r.entry(self)[0] = 1
	copy(r.entry(self)[1:], n.signer.Sign(n.statementFor(kind, value)))
}

// mergeSignatures adds a peer's valid signatures to ours.
func (n *signingContext) mergeSignatures(ours, theirs signatureSet, kind byte, value []byte) {
	for node := range len(ours) / entrySize {
		entry := theirs.entry(node)
		if ours.entry(node)[0] == 0 && entry[0] == 1 && n.signer.Verify(node, n.statementFor(kind, value), entry[1:]) {
			copy(ours.entry(node), entry)
		}
	}
}
