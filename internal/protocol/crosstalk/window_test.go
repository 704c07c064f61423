package crosstalk

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/xtplan/xtplan/internal/frame/fragment"
)

type frame struct {
	plane, index int
	fill         byte
}

func decide(size int, frames ...frame) []byte {
	w := NewWindow(3, size)
	w.Add(2, &fragment.Fragment{Total: size, Data: fragment.Part(make([]byte, size), 0)})
	w.Reset()
	for _, f := range frames {
		w.Add(f.plane, &fragment.Fragment{
			Index: f.index,
			Total: size,
			Data:  fragment.Part(bytes.Repeat([]byte{f.fill}, size), f.index),
		})
	}
	return w.Message()
}

func TestProtocol2TakesTheLastPlaneWithExactlyOneMessage(t *testing.T) {
	for want, frames := range map[string][]frame{
		"y": {{0, 0, 'x'}, {1, 0, 'y'}},
		"x": {{0, 0, 'x'}, {0, 0, 'x'}, {1, 0, 'y'}, {1, 0, 'z'}},
		"":  {{0, 0, 'x'}, {0, 0, 'y'}, {0, 0, 'x'}},
	} {
		if got := decide(1, frames...); string(got) != want {
			t.Errorf("%v gave %q, want %q", frames, got, want)
		}
	}
}

func TestFragmentsFromTwoPlanesDoNotMakeOneMessage(t *testing.T) {
	if decide(fragment.FragmentSize+1, frame{0, 0, 'x'}, frame{1, 1, 'x'}) != nil {
		t.Fatal("decided on a message that no channel carried whole")
	}
}

func TestDecisionDependsOnlyOnTheSetOfFrames(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	const size = fragment.FragmentSize + 1
	decided := 0
	for range 2000 {
		frames := make([]frame, 1+rng.IntN(8))
		for i := range frames {
			frames[i] = frame{rng.IntN(3), rng.IntN(2), byte(rng.IntN(2))}
		}
		first := decide(size, frames...)
		frames = append(frames, frames[:rng.IntN(len(frames))]...)
		rng.Shuffle(len(frames), func(i, j int) { frames[i], frames[j] = frames[j], frames[i] })
		if !bytes.Equal(first, decide(size, frames...)) {
			t.Fatalf("order or copies mattered: %v", frames)
		}
		decided += min(1, len(first))
	}
	if decided < 200 {
		t.Fatalf("only %d sets held a message", decided)
	}
}
