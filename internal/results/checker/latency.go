package checker

import (
	"maps"
	"slices"
	"time"
)

// Latency sums up one sample for each correct actuator in each cycle in which it acted.
type Latency struct {
	Min time.Duration `json:"min"`
	P50 time.Duration `json:"p50"`
	P99 time.Duration `json:"p99"`
	Max time.Duration `json:"max"`
}

// Bin is how many samples lay from From up to, but not at, To.
type Bin struct {
	From  time.Duration `json:"from_ns"`
	To    time.Duration `json:"to_ns"`
	Count int64         `json:"count"`
}

const (
	// Samples keep five digits, so that memory does not grow with a run.
	kept     = 100_000
	mostBins = 40
)

// distribution holds latencies. Its least and greatest are exact.
type distribution struct {
	counts   map[time.Duration]int64
	samples  int64
	min, max time.Duration
}

func (d *distribution) add(sample time.Duration) {
	if d.samples++; d.samples == 1 {
		d.counts = map[time.Duration]int64{}
		d.min = sample
		d.max = sample
	}
	d.min, d.max = min(d.min, sample), max(d.max, sample)
	unit := time.Duration(1)
	for sample.Abs()/unit >= kept {
		unit *= 10
	}
	d.counts[sample/unit*unit]++
}

func (d *distribution) summary() Latency {
	values := slices.Sorted(maps.Keys(d.counts))
	percentile := func(percent int64) time.Duration {
		var seen int64
		for _, value := range values {
			if seen += d.counts[value]; seen*100 >= percent*d.samples {
				return max(value, d.min)
			}
		}
		return 0
	}
	return Latency{Min: d.min, P50: percentile(50), P99: percentile(99), Max: d.max}
}

// histogram has bins of one width, from the least sample to the greatest.
func (d *distribution) histogram() []Bin {
	bins := []Bin{}
	if d.samples == 0 {
		return bins
	}
	// Samples come from records, which may hold anything.
	width := max(time.Microsecond, d.max/mostBins-d.min/mostBins+1)
	for i := range time.Duration(mostBins) {
		if from := d.min + i*width; from <= d.max {
			bins = append(bins, Bin{From: from, To: from + width})
		}
	}
	for value, count := range d.counts {
		bins[min(max(0, int((value-d.min)/width)), len(bins)-1)].Count += count
	}
	return bins
}
