package sim

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestAClockIsContinuousAndUsesItsWholeSkew(t *testing.T) {
	const skew = 7
	c := newClock(1, skew, 100)
	seen := map[time.Duration]bool{}
	for at := Start; at < Start+200_000; at++ {
		reading := c.read(at)
		if step := c.read(at+1) - reading; step < 0 || step > 2 {
			t.Fatalf("the clock moved by %v in 1ns", step)
		}
		if offset := reading - at; offset < 0 || offset > skew {
			t.Fatalf("the offset is %v, want 0 to %dns", offset, skew)
		}
		seen[reading-at] = true
	}
	if len(seen) != skew+1 {
		t.Errorf("the clock had only the offsets %v", seen)
	}
}

func TestAStepRunsAtTheLastInstantThatIsNotLate(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, skew := range []time.Duration{0, 1, 50 * time.Microsecond, time.Second} {
		c := newClock(1, skew, time.Millisecond)
		for range 20_000 {
			due := Start + time.Duration(rng.Int64N(int64(time.Hour)))
			if at := c.lastAt(due); c.read(at) > due || c.read(at+1) <= due {
				t.Fatalf("skew %v: a step runs %v after it is due", skew, c.read(at)-due)
			}
		}
	}
}
