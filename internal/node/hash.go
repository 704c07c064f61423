package node

import (
	"slices"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// frameHash is fragment.HashSize bytes long.
const frameHash = reduce.SHA1

// seal appends a message to buffer, with a hash at the end of each frame's part.
func seal(buffer, message []byte) []byte {
	buffer = slices.Grow(buffer, fragment.SealedSize(len(message)))
	for first := true; first || len(message) > 0; first = false {
		part := message[:min(len(message), fragment.SealedPart)]
		buffer = append(buffer, frameHash.Seal(append(buffer[len(buffer):], part...))...)
		message = message[len(part):]
	}
	return buffer
}

func intact(f *fragment.Fragment) bool {
	_, ok := frameHash.Open(f.Data)
	return ok
}

// unsealing is an inbox of intact fragments, which gives its message without their hashes.
type unsealing struct {
	protocol.Inbox
	plain []byte
}

func (u *unsealing) Message() []byte {
	sealed := u.Inbox.Message()
	if sealed == nil {
		return nil
	}
	if u.plain = u.plain[:0]; u.plain == nil {
		u.plain = make([]byte, 0, len(sealed)) // an empty message is still one
	}
	for part := range slices.Chunk(sealed, fragment.FragmentSize) {
		u.plain = append(u.plain, part[:len(part)-fragment.HashSize]...)
	}
	return slices.Clip(u.plain)
}
