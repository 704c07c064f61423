package netcalc

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func valueAt(c curve, t float64) float64 {
	value := c.start + c.slope*t
	for _, b := range c.breakpoints {
		value -= b.drop * max(0, t-b.at)
	}
	return value
}

// Small whole numbers make the lines touch, coincide and cross at breakpoints.
func TestALimitedCurveIsTheLesserOfTheCurveAndTheLine(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 4))
	crossesTwice := 0
	for i := range 10_000 {
		upTo := func(most int) float64 {
			if i%2 == 0 {
				return float64(rng.IntN(most + 1))
			}
			return rng.Float64() * float64(most)
		}
		c := curve{start: upTo(6), slope: upTo(2)}
		for range rng.IntN(5) {
			b := breakpoint{at: upTo(8), drop: upTo(3)}
			c.slope += b.drop
			c.breakpoints = append(c.breakpoints, b)
		}
		c.sort()
		line := bucket{burst: upTo(12), rate: upTo(5)}
		limited := c.limit(line)
		if !slices.IsSortedFunc(limited.breakpoints, func(a, b breakpoint) int { return cmp.Compare(a.at, b.at) }) {
			t.Fatalf("%v limited to %v has its breakpoints out of order: %v", c, line, limited)
		}
		crossings, wasAbove := 0, c.start > line.burst
		for at := 0.0; at < 1e4; at += max(0.125, at/16) {
			own, limit := valueAt(c, at), line.burst+line.rate*at
			if got, want := valueAt(limited, at), min(own, limit); !(math.Abs(got-want) < 1e-6) {
				t.Fatalf("%v limited to %v is %v at %v, want %v", c, line, got, at, want)
			}
			if own > limit != wasAbove {
				crossings++
				wasAbove = !wasAbove
			}
		}
		crossesTwice += crossings / 2
	}
	if crossesTwice < 100 {
		t.Errorf("only %d curves rose above their line and came back", crossesTwice)
	}
}

func TestAnInfiniteBurstLeavesTheOtherLimit(t *testing.T) {
	if got := valueAt(curve{start: infinite}.limit(bucket{burst: 3, rate: 2}), 5); got != 13 {
		t.Errorf("an infinite curve limited to 3 + 2t is %v at 5, want 13", got)
	}
	if got := valueAt(curve{start: 3, slope: 2}.limit(bucket{burst: infinite}), 5); got != 13 {
		t.Errorf("3 + 2t limited to an infinite line is %v at 5, want 13", got)
	}
}
