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
	for front := (&frontier{{source, 0}}); front.Len() > 0; {
		at := heap.Pop(front).(link)
		if at.delay > delays[at.to] {
			continue
		}
		for _, l := range g.links[at.to] {
			if delay := at.delay + l.delay; delay < delays[l.to] {
				delays[l.to] = delay
				heap.Push(front, link{l.to, delay})
			}
		}
	}
	return delays
}

// frontier is a min-heap of positions, ordered by their delay from the source.
type frontier []link

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, j int) bool { return f[i].delay < f[j].delay }
func (f frontier) Swap(i, j int)      { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(l any)        { *f = append(*f, l.(link)) }

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
