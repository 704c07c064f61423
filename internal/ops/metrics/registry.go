package metrics

import (
	"math"
	"slices"
	"sync/atomic"
	"time"
)

// Registry holds the metrics that a real-time thread updates without locking or allocating.
// Declaring a metric and calling Publish must not happen concurrently with an update.
type Registry struct {
	series []series
	cells  []atomic.Int64 // one for each of series
}

type series struct {
	Family
	Suffix, Labels string
	// Nanoseconds says that the cell holds a time, which is shown in seconds.
	Nanoseconds bool
	// Preceding is how many preceding cells are added to this one, to make a histogram cumulative.
	Preceding int
}

// unknown marks a cell that has no value yet, so Page leaves it out.
const unknown = math.MinInt64

// Cell is the value of one time series in a registry.
type Cell struct {
	registry *Registry
	index    int
}

// Add increases a counter. The zero Cell ignores all updates.
func (c Cell) Add(n int64) {
	if c.registry != nil {
		c.registry.cells[c.index].Add(n)
	}
}

// Set changes a gauge.
func (c Cell) Set(n int64) {
	if c.registry != nil {
		c.registry.cells[c.index].Store(n)
	}
}

func (b *Registry) declare(s series) Cell {
	b.series = append(b.series, s)
	b.cells = append(b.cells, atomic.Int64{})
	return Cell{b, len(b.series) - 1}
}

// Number declares a counter or a gauge that starts at 0.
func (b *Registry) Number(f Family, labels ...string) Cell {
	return b.declare(series{Family: f, Labels: Labels(labels...)})
}

// Time declares a gauge of nanoseconds, which has no value until it is set.
func (b *Registry) Time(f Family, labels ...string) Cell {
	c := b.declare(series{Family: f, Labels: Labels(labels...), Nanoseconds: true})
	c.Set(unknown)
	return c
}

// Buckets is a histogram of times.
type Buckets struct {
	bounds []time.Duration
	counts []Cell
	sum    Cell
}

// Buckets declares a histogram with those upper bounds. Each cell counts its own
// bucket only, so that a scrape during an update is still consistent.
func (b *Registry) Buckets(f Family, bounds []time.Duration, labels ...string) Buckets {
	h := Buckets{bounds: slices.Compact(slices.Sorted(slices.Values(bounds)))}
	for i := range len(h.bounds) + 1 {
		le := "+Inf"
		if i < len(h.bounds) {
			le = formatFloat(h.bounds[i].Seconds())
		}
		h.counts = append(h.counts, b.declare(series{
			Family:    f,
			Suffix:    "_bucket",
			Labels:    Labels(slices.Concat(labels, []string{"le", le})...),
			Preceding: i,
		}))
	}
	b.declare(series{Family: f, Suffix: "_count", Labels: Labels(labels...), Preceding: len(h.counts)})
	h.sum = b.declare(series{Family: f, Suffix: "_sum", Labels: Labels(labels...), Nanoseconds: true})
	return h
}

// Observe adds one time.
func (h *Buckets) Observe(t time.Duration) {
	if h.counts != nil {
		i, _ := slices.BinarySearch(h.bounds, t)
		h.counts[i].Add(1)
		h.sum.Add(int64(t))
	}
}

// Page returns the current values in Prometheus's text format.
func (b *Registry) Page() []byte {
	var samples []Sample
	values := make([]int64, len(b.series))
	for i, s := range b.series {
		values[i] = b.cells[i].Load()
		if values[i] == unknown {
			continue
		}
		var value float64
		for _, v := range values[i-s.Preceding : i+1] {
			value += float64(v)
		}
		if s.Nanoseconds {
			value /= float64(time.Second)
		}
		samples = append(samples, Sample{s.Family, s.Suffix, s.Labels, value})
	}
	return Page(samples)
}
