package jobs

import (
	"bytes"
	"crypto/ed25519"
	"slices"

	"github.com/xtplan/xtplan/internal/frame/codec"
)

// maxLookAhead is how many log entries a node buffers that it cannot apply yet.
const maxLookAhead = 1024

// follower copies the log. It accepts an entry that f+1 coordinators send.
type follower struct {
	m      *Machine
	next   uint64                 // the index of the next entry to apply
	copies map[uint64][]entryCopy // by log index, then by coordinator
}

// entryCopy is one coordinator's copy of a log entry.
type entryCopy struct {
	entry, signature []byte
	checked          bool
}

func newFollower(m *Machine) *follower { return &follower{m: m, copies: map[uint64][]entryCopy{}} }

// receive stores a message from a coordinator's log pipe. It holds the index of its first
// entry, and then each entry, with the sender's signature if the entry is an assignment.
func (f *follower) receive(coordinator int, message []byte) {
	r := codec.NewReader(message)
	for index := r.Uint(); r.More(); index++ {
		entry, signature := r.Bytes(), r.Bytes()
		if !r.OK() || index < f.next || index-f.next >= maxLookAhead || len(entry) == 0 {
			continue
		}
		if f.copies[index] == nil {
			f.copies[index] = make([]entryCopy, f.m.Roles.GroupSize())
		}
		if c := &f.copies[index][coordinator]; c.entry == nil {
			*c = entryCopy{entry: slices.Clone(entry), signature: slices.Clone(signature)}
		}
	}
}

// advance applies the entries that f+1 coordinators have sent, unless the node's appQueue is far behind.
func (f *follower) advance() {
	for f.m.workerRole == nil || f.m.workerRole.appQueue.queuedCount() < maxLookAhead {
		e, certificate, ok := f.nextAgreedEntry()
		if !ok {
			return
		}
		delete(f.copies, f.next)
		f.next++
		f.m.applyEntry(e, certificate)
	}
}

func (f *follower) nextAgreedEntry() (e entry, certificate []byte, ok bool) {
	copies := f.copies[f.next]
	for _, candidate := range copies {
		var senders []int
		for i, c := range copies {
			if c.entry != nil && bytes.Equal(c.entry, candidate.entry) {
				senders = append(senders, i)
			}
		}
		if len(senders) < f.m.Roles.F+1 {
			continue
		}
		r := codec.NewReader(candidate.entry)
		e = readItem(&r)
		if e.tag != tagAssigned || e.node != f.m.workerIndex || !f.m.Roles.Offloads {
			return e, nil, r.OK()
		}
		certificate = f.buildCertificate(e, copies, senders)
		return e, certificate, certificate != nil
	}
	return entry{}, nil, false
}

// buildCertificate collects f+1 valid signatures on this node's own assignment, each preceded by
// its signer's index. It checks them, because an executor that forwards a bad one is accused.
func (f *follower) buildCertificate(e entry, copies []entryCopy, senders []int) (certificate []byte) {
	for _, i := range senders {
		c := &copies[i]
		if !c.checked && (len(c.signature) != ed25519.SignatureSize ||
			!f.m.Signer.Verify(i, f.m.assignmentStatement(e.task, e.node, e.index), c.signature)) {
			c.signature = nil
		}
		c.checked = true
		if c.signature == nil {
			continue
		}
		certificate = append(append(certificate, byte(i)), c.signature...)
		if len(certificate) == (f.m.Roles.F+1)*indexedSignatureBytes {
			return certificate
		}
	}
	return nil
}

const indexedSignatureBytes = 1 + ed25519.SignatureSize

// validCertificate checks a certificate that buildCertificate made.
func (m *Machine) validCertificate(statement, certificate []byte) bool {
	if len(certificate) != (m.Roles.F+1)*indexedSignatureBytes {
		return false
	}
	last := -1
	for signed := range slices.Chunk(certificate, indexedSignatureBytes) {
		signer := int(signed[0])
		if signer <= last || signer >= m.Roles.GroupSize() || !m.Signer.Verify(signer, statement, signed[1:]) {
			return false
		}
		last = signer
	}
	return true
}
