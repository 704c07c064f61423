package anomaly

import (
	"math/rand/v2"
	"slices"
)

// A host's number is below graph.inside, unless it is an outsider.
type host = uint16

// node is what a version knows of an inside host. Its lists are sorted, and never change.
type node struct {
	peers, outsiders []host
	cliques          int // of four inside hosts, with this one among them
}

const pageSize = 64

// graph is one version. It shares with the one before all pages that a task left alone.
type graph struct {
	inside int
	pages  []*[pageSize]node
}

func (g *graph) at(h host) *node { return &g.pages[h/pageSize][h%pageSize] }

func has(sorted []host, h host) bool {
	_, found := slices.BinarySearch(sorted, h)
	return found
}

// list gives the one of an inside host's lists in which the other belongs.
func (g *graph) list(h, other host) *[]host {
	if int(other) >= g.inside {
		return &g.at(h).outsiders
	}
	return &g.at(h).peers
}

func (g *graph) linked(h, other host) bool { return has(*g.list(h, other), other) }

// set is a bit for each inside host.
type set []uint64

func (g *graph) newSet() set { return make(set, (g.inside+63)/64) }

func (s set) flip(hosts []host) {
	for _, h := range hosts {
		s[h/64] ^= 1 << (h % 64)
	}
}

// pairs visits each two of the candidates that are in the set, and are linked.
func (g *graph) pairs(candidates []host, in set, visit func(a, b host)) {
	common := make([]host, 0, 32)
	for _, h := range candidates {
		if in[h/64]>>(h%64)&1 != 0 {
			common = append(common, h)
		}
	}
	for i, a := range common {
		for _, b := range common[i+1:] {
			if has(g.at(a).peers, b) {
				visit(a, b)
			}
		}
	}
}

func (g *graph) peersOf(h host) set {
	s := g.newSet()
	s.flip(g.at(h).peers)
	return s
}

func above(sorted []host, h host) []host {
	i, _ := slices.BinarySearch(sorted, h+1)
	return sorted[i:]
}

// with gives the version in which the link is there, or is not.
func (g *graph) with(l link, there bool) *graph {
	if g.linked(l.low, l.high) == there {
		return g
	}
	next := &graph{g.inside, slices.Clone(g.pages)}
	own := func(h host) *node {
		if p := h / pageSize; next.pages[p] == g.pages[p] {
			next.pages[p] = new(*g.pages[p])
		}
		return next.at(h)
	}
	change := func(h, other host) {
		own(h)
		list := next.list(h, other)
		if i, _ := slices.BinarySearch(*list, other); there {
			*list = slices.Concat((*list)[:i], []host{other}, (*list)[i:])
		} else {
			*list = slices.Concat((*list)[:i], (*list)[i+1:])
		}
	}
	if change(l.low, l.high); int(l.high) >= g.inside {
		return next
	}
	change(l.high, l.low)
	g.cliquesOn(l, func(clique [4]host) {
		for _, h := range clique {
			if there {
				own(h).cliques++
			} else {
				own(h).cliques--
			}
		}
	})
	return next
}

func (g *graph) cliquesOn(l link, visit func([4]host)) {
	g.pairs(g.at(l.high).peers, g.peersOf(l.low), func(a, b host) { visit([4]host{l.low, l.high, a, b}) })
}

// randomGraph links inside hosts at random, and has no outsider yet.
func randomGraph(hosts, degree int, rng *rand.Rand) *graph {
	g := &graph{inside: hosts}
	for range (hosts + pageSize - 1) / pageSize {
		g.pages = append(g.pages, new([pageSize]node))
	}
	// Each host draws from those before it, which leaves every list sorted.
	for h := range host(hosts) {
		n := g.at(h)
		for range (int(h)*degree + rng.IntN(hosts)) / hosts {
			n.peers = append(n.peers, host(rng.IntN(int(h))))
		}
		slices.Sort(n.peers)
		n.peers = slices.Compact(n.peers)
		for _, peer := range n.peers {
			g.at(peer).peers = append(g.at(peer).peers, h)
		}
	}
	for a := range host(hosts) {
		peers := g.peersOf(a)
		for _, b := range above(g.at(a).peers, a) {
			g.pairs(above(g.at(b).peers, b), peers, func(c, d host) {
				for _, h := range [...]host{a, b, c, d} {
					g.at(h).cliques++
				}
			})
		}
	}
	return g
}
