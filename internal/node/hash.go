package node

import (
	"slices"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// frameHash is the hash at the end of each frame. It is fragment.HashSize bytes long.
const frameHash = reduce.SHA1

// appendWithHashes appends a message to buffer, with a hash after each fragment's share of it.
func appendWithHashes(buffer, message []byte) []byte {
	buffer = slices.Grow(buffer, fragment.SizeWithHashes(len(message)))
	for first := true; first || len(message) > 0; first = false {
		part := message[:min(len(message), fragment.HashedDataSize)]
		buffer = append(buffer, frameHash.Seal(append(buffer[len(buffer):], part...))...)
		message = message[len(part):]
	}
	return buffer
}

func hasValidHash(f *fragment.Fragment) bool {
	_, ok := frameHash.Open(f.Data)
	return ok
}

// hashStrippingInbox holds fragments whose hashes were checked, and returns the
// message without those hashes.
type hashStrippingInbox struct {
	protocol.Inbox
	stripped []byte
}

func (h *hashStrippingInbox) Message() []byte {
	sealed := h.Inbox.Message()
	if sealed == nil {
		return nil
	}
	h.stripped = h.stripped[:0]
	if h.stripped == nil {
		h.stripped = make([]byte, 0, len(sealed)) // an empty message must not be nil, which means no message
	}
	for part := range slices.Chunk(sealed, fragment.FragmentSize) {
		h.stripped = append(h.stripped, part[:len(part)-fragment.HashSize]...)
	}
	return slices.Clip(h.stripped)
}
