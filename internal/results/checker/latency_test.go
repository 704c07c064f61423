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
	if got.Min != samples[0] || got.Max != samples[len(samples)-1] || got.P50 > median ||
		got.P50 < median-median/10_000 || len(d.counts) > 5000 {
		t.Fatalf("%+v from %d counts, with a median of %v", got, len(d.counts), median)
	}
	var total int64
	bins := d.histogram()
	for _, bin := range bins {
		total += bin.Count
	}
	if total != d.samples || bins[0].From != got.Min || bins[len(bins)-1].To <= got.Max {
		t.Fatal(bins)
	}
}
