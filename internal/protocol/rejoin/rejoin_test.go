package rejoin

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var truth, falsehood = []byte("the right state"), []byte("a made-up state")

// choices is all that a faulty peer can tell apart by sending.
func choices() [][]byte {
	k := New(protocol.Group{N: 2}, len(truth), false)
	return [][]byte{nil, {}, truth, falsehood, k.digest(0, truth), k.digest(1, falsehood), []byte("odd")}
}

// outcomes tries every choice of the last so many peers, for long enough to run out of patience.
func outcomes(n, f, faulty int, state []byte) map[string]bool {
	seen, all := map[string]bool{}, choices()
	from := make([][]byte, n)
	var choose func(peer int)
	choose = func(peer int) {
		switch {
		case peer == n:
			k := New(protocol.Group{N: n, F: f}, len(truth), false)
			for range Patience {
				outcome, taken := k.Close(from, state)
				seen[[...]string{"unchanged", "took ", "cold start", "diverged", "unbacked"}[outcome]+
					string(taken)] = true
			}
		case peer < n-faulty:
			from[peer] = truth
			choose(peer + 1)
		default:
			for _, from[peer] = range all {
				choose(peer + 1)
			}
		}
	}
	choose(1)
	return seen
}

func TestNoChoiceOfFPeersCostsAReplicaItsState(t *testing.T) {
	for f := 1; f <= 3; f++ {
		for _, n := range []int{2*f + 1, 2*f + 2, 3*f + 1} {
			if seen := outcomes(n, f, f, truth); len(seen) != 1 || !seen["unchanged"] {
				t.Errorf("n=%d f=%d: %v", n, f, seen)
			}
			// The replica without a state is itself one of the f.
			if seen := outcomes(n, f, f-1, nil); len(seen) != 1 || !seen["took "+string(truth)] {
				t.Errorf("n=%d f=%d, restarted: %v", n, f, seen)
			}
			if seen := outcomes(n, f, f, nil); seen["took "+string(falsehood)] {
				t.Errorf("n=%d f=%d took a state that only f peers sent", n, f)
			}
		}
	}
}

func TestOnePeerTooManyCan(t *testing.T) {
	if seen := outcomes(3, 1, 2, truth); !seen["diverged"] || !seen["unbacked"] || !seen["cold start"] {
		t.Error(seen)
	}
	if seen := outcomes(3, 1, 2, nil); !seen["took "+string(falsehood)] {
		t.Error(seen)
	}
}

func TestTheStateIsSentOnlyWhileAPeerLacksIt(t *testing.T) {
	k := New(protocol.Group{N: 3, F: 1}, len(truth), false)
	digest := bytes.Clone(k.Compose(truth))
	for _, c := range []struct{ peer, want []byte }{
		{digest, digest}, {[]byte{}, truth}, {nil, digest}, {falsehood, truth}, {truth, digest},
	} {
		if k.Close([][]byte{nil, digest, c.peer}, truth); !bytes.Equal(k.Compose(truth), c.want) ||
			len(digest) != digestSize {
			t.Errorf("after %q it sends %q", c.peer, k.Compose(truth))
		}
	}
}

func FuzzOnePeerCannotUnsettleAReplica(f *testing.F) {
	for _, seed := range choices() {
		testenv.Seed(f, seed)
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		outcome, _ := New(protocol.Group{N: 3, F: 1}, len(truth), false).Close([][]byte{nil, truth, message}, truth)
		if outcome != Unchanged {
			t.Fatal(outcome)
		}
	})
}
