package graph

import (
	"iter"
	"slices"
)

// Tree joins root to every target by a shortest path that uses no hop in avoid, and
// reports whether that is possible. The tree enters each position at most once.
//
// The breadth-first search is our own because routing repeats it for every channel, and
// gonum's takes about 20 times as long (see BenchmarkTree).
func (g *Graph) Tree(root int, targets []int, avoid []Hop) ([]Hop, bool) {
	parent := slices.Repeat([]int{-1}, len(g.Names))
	parent[root] = root
	for queue := []int{root}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, l := range g.links[at] {
			shortest := g.Delay[root][at]+l.delay == g.Delay[root][l.to]
			if shortest && parent[l.to] < 0 && !slices.Contains(avoid, Hop{at, l.to}) {
				parent[l.to] = at
				queue = append(queue, l.to)
			}
		}
	}
	var tree []Hop
	for _, at := range targets {
		if parent[at] < 0 {
			return nil, false
		}
		for parent[at] != at {
			from := parent[at]
			tree = append(tree, Hop{from, at})
			parent[at] = at // later branches stop where they meet this one
			at = from
		}
	}
	return tree, true
}

// Paths yields the shortest paths between two positions. There can be exponentially
// many, so it calls admit before each hop and skips the hop if admit returns false. A
// path is valid until the next one is yielded.
//
// Gonum's AllTo cannot be pruned in this way, and does not follow the order of the links.
func (g *Graph) Paths(from, to int, admit func(Hop) bool) iter.Seq[[]Hop] {
	return func(yield func([]Hop) bool) {
		var extend func(path []Hop, at int) bool
		extend = func(path []Hop, at int) bool {
			if at == to {
				return yield(path)
			}
			for _, l := range g.links[at] {
				hop := Hop{at, l.to}
				if l.delay+g.Delay[l.to][to] != g.Delay[at][to] {
					continue
				}
				// A shortest path can contain a loop only if some links have no delay.
				loops := l.delay == 0 && slices.ContainsFunc(path, func(h Hop) bool { return h.From == l.to })
				if !loops && admit(hop) && !extend(append(path, hop), l.to) {
					return false
				}
			}
			return true
		}
		extend(nil, from)
	}
}
