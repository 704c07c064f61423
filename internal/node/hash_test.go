package node

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol"
)

func TestEveryFrameOfASealedMessageHasItsOwnHash(t *testing.T) {
	for _, size := range []int{
		0, 1, fragment.HashedDataSize, fragment.HashedDataSize + 1, 2 * fragment.HashedDataSize, 5000,
	} {
		message := bytes.Repeat([]byte{1, 2, 3}, 2000)[:size]
		sealed := appendWithHashes(nil, message)
		inbox := hashStrippingInbox{Inbox: protocol.NewFirstValid(fragment.SizeWithHashes(size))}
		for i := range fragment.Fragments(len(sealed)) {
			f := fragment.Fragment{Index: i, Total: len(sealed), Data: fragment.Part(sealed, i)}
			if !hasValidHash(&f) {
				t.Fatalf("%d bytes, fragment %d: the hash is invalid", size, i)
			}
			if inbox.Message() != nil {
				t.Fatalf("%d bytes: the message is complete before fragment %d", size, i)
			}
			inbox.Add(0, &f)
			f.Data[0] ^= 1
			if hasValidHash(&f) {
				t.Errorf("%d bytes, fragment %d: a flipped bit was not detected", size, i)
			}
		}
		if got := inbox.Message(); got == nil || !bytes.Equal(got, message) {
			t.Errorf("%d bytes came out as %d", size, len(got))
		}
	}
}
