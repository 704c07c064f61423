package graph

import (
	"container/heap"
	"slices"
	"time"
)

// delaysFrom returns the delay of the shortest path from source to every position, by
// Dijkstra's algorithm. Gonum's version takes about 4 times as long (see BenchmarkDelays). On
// a large network it would take longer than the proof of the least latency.
func (g *Graph) delaysFrom(source int) []time.Duration {
	delays := slices.Repeat([]time.Duration{Unreachable}, len(g.Names))
	delays[source] = 0
	for front := (frontier{{at: source}}); front.Len() > 0; {
		a := front.take()
		if a.delay > delays[a.at] {
			continue
		}
		for _, l := range g.links[a.at] {
			if delay := a.delay + l.delay; delay < delays[l.to] {
				delays[l.to] = delay
				front.add(arrival{at: l.to, delay: delay})
			}
		}
	}
	return delays
}

// An arrival is a path from an origin to a position.
type arrival struct {
	at, origin int
	delay      time.Duration
}

// frontier is a min-heap of arrivals, ordered by their delay.
type frontier []arrival

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, j int) bool { return f[i].delay < f[j].delay }
func (f frontier) Swap(i, j int)      { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(a any)        { *f = append(*f, a.(arrival)) }

// Pop drops the last arrival. It does not return it, because that would allocate.
func (f *frontier) Pop() any {
	*f = (*f)[:len(*f)-1]
	return nil
}

func (f *frontier) add(a arrival) {
	*f = append(*f, a)
	heap.Fix(f, len(*f)-1)
}

// take removes and returns the earliest arrival.
func (f *frontier) take() arrival {
	earliest := (*f)[0]
	heap.Pop(f)
	return earliest
}
