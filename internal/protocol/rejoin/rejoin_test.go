package rejoin

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var rightState, wrongState = []byte("the right state"), []byte("a made-up state")

// choices lists every kind of message that a faulty peer can send.
func choices() [][]byte {
	k := New(protocol.Group{N: 2}, len(rightState), false)
	return [][]byte{nil, {}, rightState, wrongState, k.digest(0, rightState), k.digest(1, wrongState), []byte("odd")}
}

// outcomes tries every choice of the last faulty peers, for Patience cycles each.
func outcomes(n, f, faulty int, state []byte) map[string]bool {
	seen, all := map[string]bool{}, choices()
	from := make([][]byte, n)
	var choose func(peer int)
	choose = func(peer int) {
		switch {
		case peer == n:
			k := New(protocol.Group{N: n, F: f}, len(rightState), false)
			for range Patience {
				outcome, taken := k.EndCycle(from, state)
				names := [...]string{"unchanged", "took ", "cold start", "diverged", "unbacked"}
				seen[names[outcome]+string(taken)] = true
			}
		case peer < n-faulty:
			from[peer] = rightState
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
			if seen := outcomes(n, f, f, rightState); len(seen) != 1 || !seen["unchanged"] {
				t.Errorf("n=%d f=%d: %v", n, f, seen)
			}
			// The replica without a state is itself one of the f.
			if seen := outcomes(n, f, f-1, nil); len(seen) != 1 || !seen["took "+string(rightState)] {
				t.Errorf("n=%d f=%d, restarted: %v", n, f, seen)
			}
			if seen := outcomes(n, f, f, nil); seen["took "+string(wrongState)] {
				t.Errorf("n=%d f=%d took a state that only f peers sent", n, f)
			}
		}
	}
}

func TestOneFaultyPeerTooManyCanCostAReplicaItsState(t *testing.T) {
	seen := outcomes(3, 1, 2, rightState)
	for _, want := range []string{"diverged", "unbacked", "cold start"} {
		if !seen[want] {
			t.Errorf("the outcome %q never occurs: %v", want, seen)
		}
	}
	if seen := outcomes(3, 1, 2, nil); !seen["took "+string(wrongState)] {
		t.Errorf("a restarted replica never adopts the wrong state: %v", seen)
	}
}

func TestTheStateIsSentOnlyWhileAPeerLacksIt(t *testing.T) {
	k := New(protocol.Group{N: 3, F: 1}, len(rightState), false)
	digest := bytes.Clone(k.Compose(rightState))
	if len(digest) != digestSize {
		t.Fatalf("the first message has %d bytes, want a digest", len(digest))
	}
	for _, c := range []struct{ peer, want []byte }{
		{digest, digest}, {[]byte{}, rightState}, {nil, digest}, {wrongState, rightState}, {rightState, digest},
	} {
		k.EndCycle([][]byte{nil, digest, c.peer}, rightState)
		if got := k.Compose(rightState); !bytes.Equal(got, c.want) {
			t.Errorf("after %q it sends %q, want %q", c.peer, got, c.want)
		}
	}
}

func FuzzOnePeerCannotChangeAReplicasState(f *testing.F) {
	for _, seed := range choices() {
		testenv.Seed(f, seed)
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		outcome, _ := New(protocol.Group{N: 3, F: 1}, len(rightState), false).EndCycle(
			[][]byte{nil, rightState, message},
			rightState)
		if outcome != Unchanged {
			t.Fatal(outcome)
		}
	})
}
