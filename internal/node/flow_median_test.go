package node

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestAFlowsMedianIsWithinTwoPercent(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 2000 {
		var h latencyHistogram
		samples := make([]time.Duration, 1+2*rng.IntN(40))
		for i := range samples {
			samples[i] = time.Duration(math.Exp(24 * rng.Float64()))
			h.add(samples[i])
		}
		slices.Sort(samples)
		want := samples[len(samples)/2]
		if got := h.median(samples[0], samples[len(samples)-1]); (got - want).Abs() > max(32, want/60) {
			t.Fatalf("trial %d: the median of %v came out as %v, want %v", trial, samples, got, want)
		}
	}
}
