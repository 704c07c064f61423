package checker

import (
	"maps"
	"slices"
	"time"
)

// Latency summarizes a task's latencies. There is one sample for each action of a correct actuator.
type Latency struct {
	Min time.Duration `json:"min"`
	P50 time.Duration `json:"p50"`
	P99 time.Duration `json:"p99"`
	Max time.Duration `json:"max"`
}

// Bin counts the samples from From, inclusive, to To, exclusive.
type Bin struct {
	From  time.Duration `json:"from_ns"`
	To    time.Duration `json:"to_ns"`
	Count int64         `json:"count"`
}

const (
	// mantissaLimit rounds samples down to five significant digits, so that memory does not grow with the run.
	mantissaLimit = 100_000
	maxBins       = 40
)

// distribution counts rounded latencies. Its minimum and maximum are exact.
type distribution struct {
	counts   map[time.Duration]int64
	samples  int64
	min, max time.Duration
}

func (d *distribution) add(sample time.Duration) {
	d.samples++
	if d.samples == 1 {
		d.counts = map[time.Duration]int64{}
		d.min = sample
		d.max = sample
	}
	d.min, d.max = min(d.min, sample), max(d.max, sample)
	unit := time.Duration(1)
	for sample.Abs()/unit >= mantissaLimit {
		unit *= 10
	}
	d.counts[sample/unit*unit]++
}

func (d *distribution) summary() Latency {
	values := slices.Sorted(maps.Keys(d.counts))
	percentile := func(percent int64) time.Duration {
		var below int64
		for _, value := range values {
			below += d.counts[value]
			if below*100 >= percent*d.samples {
				return max(value, d.min)
			}
		}
		return 0
	}
	return Latency{Min: d.min, P50: percentile(50), P99: percentile(99), Max: d.max}
}

// histogram returns bins of equal width, from the smallest sample to the largest.
func (d *distribution) histogram() []Bin {
	bins := []Bin{}
	if d.samples == 0 {
		return bins
	}
	// Divide before subtracting: a damaged record may hold samples whose difference overflows.
	width := max(time.Microsecond, d.max/maxBins-d.min/maxBins+1)
	for i := range time.Duration(maxBins) {
		if from := d.min + i*width; from <= d.max {
			bins = append(bins, Bin{From: from, To: from + width})
		}
	}
	for value, count := range d.counts {
		bins[min(max(0, int((value-d.min)/width)), len(bins)-1)].Count += count
	}
	return bins
}
