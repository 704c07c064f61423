package protocol

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func fragmentOf(message []byte, index int) *fragment.Fragment {
	return &fragment.Fragment{Index: index, Total: len(message), Data: fragment.Part(message, index)}
}

// Protocols keep slices of a message, and do not check its length.
func FuzzWholeMessageNeverChangesOrOutgrowsItsRound(f *testing.F) {
	testenv.Seed(f, true, []byte{3, 0, 5, 1, 3, 1, 0, 0, 4, 2})
	testenv.Seed(f, false, []byte{6, 0, 4, 0, 4, 1, 4, 2, 4, 0})
	f.Fuzz(func(t *testing.T, anySize bool, script []byte) {
		const size = 2*fragment.FragmentSize + 1
		totals := []int{0, 1, fragment.FragmentSize, fragment.FragmentSize + 1, size, size - 1, size + 1, 2 * size}
		inbox := NewFirstValid(size)
		if anySize {
			inbox = NewFirstValidUpTo(size)
		}
		for ; len(script) >= 2; script = script[2:] {
			if script[0] > 250 {
				inbox.Reset()
			}
			before := bytes.Clone(inbox.Message())
			message := bytes.Repeat([]byte{byte(len(script))}, totals[int(script[0])%len(totals)])
			inbox.Add(0, fragmentOf(message, int(script[1])%fragment.Fragments(len(message))))
			after := inbox.Message()
			switch {
			case before != nil && !bytes.Equal(before, after):
				t.Fatalf("a whole message of %d bytes changed, and now has %d", len(before), len(after))
			case len(after) > size:
				t.Fatalf("the message has %d bytes, over the limit of %d", len(after), size)
			case !anySize && after != nil && len(after) != size:
				t.Fatalf("the message has %d bytes, want exactly %d", len(after), size)
			}
		}
	})
}

func TestInboxTakesALongMessageAfterAShortOne(t *testing.T) {
	inbox := NewFirstValidUpTo(3 * fragment.FragmentSize)
	for i, size := range []int{5, 3 * fragment.FragmentSize, 0, fragment.FragmentSize + 1} {
		message := bytes.Repeat([]byte{byte(i)}, size)
		for index := fragment.Fragments(size) - 1; index >= 0; index-- {
			if whole := inbox.Add(0, fragmentOf(message, index)); whole != (index == 0) {
				t.Fatalf("%d bytes: whole is %t with %d fragments to come", size, whole, index)
			}
		}
		if !bytes.Equal(inbox.Message(), message) {
			t.Fatalf("%d bytes came back as %d", size, len(inbox.Message()))
		}
		inbox.Reset()
	}
}
