package anomaly

import (
	"math/rand/v2"
	"slices"
)

// host numbers a host. Internal hosts come first, so numbers from graph.internalHosts up are external.
type host = uint16

// node holds one internal host's links. Its lists are sorted and immutable.
type node struct {
	peers, externals []host // the internal and the external neighbours
	cliques          int    // the number of 4-cliques that contain this host
}

const pageSize = 64

// graph is one version of the network. It is copy-on-write: it shares with the
// previous version every page that the task did not change.
type graph struct {
	internalHosts int
	pages         []*[pageSize]node
}

func (g *graph) at(h host) *node { return &g.pages[h/pageSize][h%pageSize] }

func containsSorted(sorted []host, h host) bool {
	_, found := slices.BinarySearch(sorted, h)
	return found
}

// neighbourList returns the list of the internal host h in which other belongs.
func (g *graph) neighbourList(h, other host) *[]host {
	if int(other) >= g.internalHosts {
		return &g.at(h).externals
	}
	return &g.at(h).peers
}

func (g *graph) linked(h, other host) bool { return containsSorted(*g.neighbourList(h, other), other) }

// hostSet is a bit set of internal hosts.
type hostSet []uint64

func (g *graph) newHostSet() hostSet { return make(hostSet, (g.internalHosts+63)/64) }

func (s hostSet) toggle(hosts []host) {
	for _, h := range hosts {
		s[h/64] ^= 1 << (h % 64)
	}
}

// forEachLinkedPair calls visit for each two candidates that are both in the set and are linked.
func (g *graph) forEachLinkedPair(candidates []host, in hostSet, visit func(a, b host)) {
	common := make([]host, 0, 32)
	for _, h := range candidates {
		if in[h/64]>>(h%64)&1 != 0 {
			common = append(common, h)
		}
	}
	for i, a := range common {
		for _, b := range common[i+1:] {
			if containsSorted(g.at(a).peers, b) {
				visit(a, b)
			}
		}
	}
}

func (g *graph) peersOf(h host) hostSet {
	s := g.newHostSet()
	s.toggle(g.at(h).peers)
	return s
}

func hostsAbove(sorted []host, h host) []host {
	i, _ := slices.BinarySearch(sorted, h+1)
	return sorted[i:]
}

// withLink returns the version of g in which l is present or absent.
func (g *graph) withLink(l link, present bool) *graph {
	if g.linked(l.low, l.high) == present {
		return g
	}
	next := &graph{g.internalHosts, slices.Clone(g.pages)}
	mutableNode := func(h host) *node {
		if p := h / pageSize; next.pages[p] == g.pages[p] {
			next.pages[p] = new(*g.pages[p])
		}
		return next.at(h)
	}
	updateList := func(h, other host) {
		mutableNode(h)
		list := next.neighbourList(h, other)
		if i, _ := slices.BinarySearch(*list, other); present {
			*list = slices.Concat((*list)[:i], []host{other}, (*list)[i:])
		} else {
			*list = slices.Concat((*list)[:i], (*list)[i+1:])
		}
	}
	if updateList(l.low, l.high); int(l.high) >= g.internalHosts {
		return next
	}
	updateList(l.high, l.low)
	g.forEachCliqueWith(l, func(clique [4]host) {
		for _, h := range clique {
			if present {
				mutableNode(h).cliques++
			} else {
				mutableNode(h).cliques--
			}
		}
	})
	return next
}

func (g *graph) forEachCliqueWith(l link, visit func([4]host)) {
	g.forEachLinkedPair(g.at(l.high).peers, g.peersOf(l.low), func(a, b host) { visit([4]host{l.low, l.high, a, b}) })
}

// randomGraph links internal hosts at random. It has no external hosts.
func randomGraph(hosts, degree int, rng *rand.Rand) *graph {
	g := &graph{internalHosts: hosts}
	for range (hosts + pageSize - 1) / pageSize {
		g.pages = append(g.pages, new([pageSize]node))
	}
	// Each host draws its peers from the hosts before it, which keeps every list sorted.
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
		for _, b := range hostsAbove(g.at(a).peers, a) {
			g.forEachLinkedPair(hostsAbove(g.at(b).peers, b), peers, func(c, d host) {
				for _, h := range [...]host{a, b, c, d} {
					g.at(h).cliques++
				}
			})
		}
	}
	return g
}
