package graph

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	gonum "gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/iterator"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/traverse"

	"github.com/xtplan/xtplan/planner/topology"
)

// benchmarkSwitches is the size of the largest network for which planning times are published.
const benchmarkSwitches = 754

// randomGraph returns a connected graph. It has few different delays, so many paths tie.
func randomGraph(seed uint64, switches int) *Graph {
	rng := rand.New(rand.NewPCG(seed, 1))
	var topo topology.Topology
	net := &topo.Network
	for i := range switches {
		net.Switches = append(net.Switches, fmt.Sprint(i))
		for _, j := range rng.Perm(i)[:min(i, 1+rng.IntN(2))] {
			net.Links = append(net.Links, topology.Link{
				Between: [2]string{fmt.Sprint(i), fmt.Sprint(j)},
				Delay:   time.Duration(1+rng.IntN(3)) * time.Millisecond,
			})
		}
	}
	net.Planes = 1
	return New(&topo).Planes[0]
}

// gonumGraph gives gonum a Graph's own adjacency lists. It is faster than gonum's map-based
// graphs, and keeps the order of the links.
type gonumGraph struct {
	*Graph
	neighbours [][]gonum.Node
}

func newGonumGraph(g *Graph) gonumGraph {
	neighbours := make([][]gonum.Node, len(g.links))
	for from, links := range g.links {
		for _, l := range links {
			neighbours[from] = append(neighbours[from], simple.Node(l.to))
		}
	}
	return gonumGraph{g, neighbours}
}

func (g gonumGraph) From(id int64) gonum.Nodes { return iterator.NewOrderedNodes(g.neighbours[id]) }

func (g gonumGraph) Edge(from, to int64) gonum.Edge {
	return simple.Edge{F: simple.Node(from), T: simple.Node(to)}
}

func (g gonumGraph) Weight(from, to int64) (float64, bool) {
	for _, l := range g.links[from] {
		if l.to == int(to) {
			return float64(l.delay), true
		}
	}
	return 0, from == to
}

func (g gonumGraph) delaysFrom(source int) []time.Duration {
	shortest := path.DijkstraFrom(simple.Node(source), g)
	delays := make([]time.Duration, len(g.Names))
	for to := range delays {
		delays[to] = time.Duration(shortest.WeightTo(int64(to)))
	}
	return delays
}

// pathTo is Graph.Tree for one target. Like Tree, it lists the hops from the target backwards.
func (g gonumGraph) pathTo(root, target int) (hops []Hop) {
	parent := make([]int, len(g.Names))
	var last Hop
	search := traverse.BreadthFirst{
		Traverse: func(e gonum.Edge) bool {
			last = Hop{int(e.From().ID()), int(e.To().ID())}
			delay, _ := g.Weight(e.From().ID(), e.To().ID())
			return g.Delay[root][last.From]+time.Duration(delay) == g.Delay[root][last.To]
		},
		Visit: func(n gonum.Node) { parent[n.ID()] = last.From },
	}
	search.Walk(g, simple.Node(root), nil)
	for at := target; at != root; at = parent[at] {
		hops = append(hops, Hop{parent[at], at})
	}
	return hops
}

func TestDelaysAndTreesMatchGonum(t *testing.T) {
	for seed := range uint64(10) {
		g := randomGraph(seed, 25)
		reference := newGonumGraph(g)
		for root := range g.Names {
			if want := reference.delaysFrom(root); !slices.Equal(g.Delay[root], want) {
				t.Fatalf("seed %d: the delays from %d are %v, want %v", seed, root, g.Delay[root], want)
			}
			for target := range g.Names {
				got, _ := g.Tree(root, []int{target}, nil)
				if want := reference.pathTo(root, target); !slices.Equal(got, want) {
					t.Fatalf("seed %d: the path from %d to %d is %v, want %v", seed, root, target, got, want)
				}
			}
		}
	}
}

func BenchmarkDelays(b *testing.B) {
	g := randomGraph(1, benchmarkSwitches)
	reference := newGonumGraph(g)
	b.Run("own", func(b *testing.B) {
		for b.Loop() {
			g.delaysFrom(0)
		}
	})
	b.Run("gonum", func(b *testing.B) {
		for b.Loop() {
			reference.delaysFrom(0)
		}
	})
}

func BenchmarkTree(b *testing.B) {
	const target = benchmarkSwitches - 1
	g := randomGraph(1, benchmarkSwitches)
	reference := newGonumGraph(g)
	b.Run("own", func(b *testing.B) {
		for b.Loop() {
			g.Tree(0, []int{target}, nil)
		}
	})
	b.Run("gonum", func(b *testing.B) {
		for b.Loop() {
			reference.pathTo(0, target)
		}
	})
}

func TestFromOthersMatchesTryingEveryOrigin(t *testing.T) {
	for seed := range uint64(200) {
		g, rng := randomGraph(seed, 20), rand.New(rand.NewPCG(seed, 2))
		origins, start := rng.Perm(20)[:1+rng.IntN(20)], make([]time.Duration, 20)
		for _, origin := range origins {
			start[origin] = time.Duration(rng.IntN(8)) * time.Millisecond
		}
		for at, got := range g.FromOthers(origins, start) {
			want := Unreachable
			for _, origin := range origins {
				if origin != at {
					want = min(want, start[origin]+g.Delay[origin][at])
				}
			}
			if got != want {
				t.Fatalf("seed %d: position %d is reached after %s, want %s", seed, at, got, want)
			}
		}
	}
}
