package checker

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestPercentilesAreCloseAndMemoryIsBounded(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var d distribution
	samples := make([]time.Duration, 200_000)
	for i := range samples {
		samples[i] = 10*time.Millisecond + time.Duration(rng.Int64N(int64(5*time.Millisecond)))
		d.add(samples[i])
	}
	slices.Sort(samples)
	got, median := d.summary(), samples[len(samples)/2-1]
	if least, most := samples[0], samples[len(samples)-1]; got.Min != least || got.Max != most {
		t.Errorf("the range is %v to %v, want exactly %v to %v", got.Min, got.Max, least, most)
	}
	if got.P50 > median || got.P50 < median-median/10_000 {
		t.Errorf("P50 is %v, want at most 0.01%% below %v", got.P50, median)
	}
	if len(d.counts) > 5000 {
		t.Errorf("kept %d counts, want at most 5000", len(d.counts))
	}
	var total int64
	bins := d.histogram()
	for _, bin := range bins {
		total += bin.Count
	}
	if total != d.samples {
		t.Errorf("the bins hold %d samples, want %d", total, d.samples)
	}
	if from, to := bins[0].From, bins[len(bins)-1].To; from != got.Min || to <= got.Max {
		t.Errorf("the bins span %v to %v, but the samples %v to %v", from, to, got.Min, got.Max)
	}
}
