package node

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/wire"
)

func TestEveryFrameOfASealedMessageHasItsOwnHash(t *testing.T) {
	for _, size := range []int{0, 1, wire.SealedPart, wire.SealedPart + 1, 2 * wire.SealedPart, 5000} {
		message := bytes.Repeat([]byte{1, 2, 3}, 2000)[:size]
		sealed := seal(nil, message)
		inbox := unsealing{Inbox: protocol.NewFirstValid(wire.SealedSize(size))}
		for i := range wire.Fragments(len(sealed)) {
			f := wire.Fragment{Index: i, Total: len(sealed), Data: wire.Part(sealed, i)}
			if !intact(&f) || inbox.Message() != nil {
				t.Fatalf("%d bytes, fragment %d: not intact, or the message is whole too soon", size, i)
			}
			inbox.Add(0, &f)
			if f.Data[0] ^= 1; intact(&f) {
				t.Errorf("%d bytes, fragment %d: a flipped bit passes", size, i)
			}
		}
		if got := inbox.Message(); got == nil || !bytes.Equal(got, message) {
			t.Errorf("%d bytes came out as %d", size, len(got))
		}
	}
}
