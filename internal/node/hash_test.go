package node

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol"
)

func TestEveryFrameOfASealedMessageHasItsOwnHash(t *testing.T) {
	for _, size := range []int{0, 1, fragment.SealedPart, fragment.SealedPart + 1, 2 * fragment.SealedPart, 5000} {
		message := bytes.Repeat([]byte{1, 2, 3}, 2000)[:size]
		sealed := seal(nil, message)
		inbox := unsealing{Inbox: protocol.NewFirstValid(fragment.SealedSize(size))}
		for i := range fragment.Fragments(len(sealed)) {
			f := fragment.Fragment{Index: i, Total: len(sealed), Data: fragment.Part(sealed, i)}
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
