package anomaly

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"

	"github.com/xtplan/xtplan/job"
)

// A match is an outsider, its gateway, the gateway's contact in a clique, and the
// clique's other three in rising order. So each has one spelling.
type match [6]host

// pattern lists a match's links, each with an inside host first.
var pattern = [...][2]int{{1, 0}, {1, 2}, {2, 3}, {2, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5}}

func (m match) append(record []byte) []byte {
	for _, h := range m {
		record = binary.BigEndian.AppendUint16(record, h)
	}
	return record
}

func (g *graph) Update(task []byte) job.State {
	if l, add, ok := readTask(task, g.inside); ok {
		return g.with(l, add)
	}
	return g
}

// subject gives the link whose matches a task asks for, if there can be any.
func (g *graph) subject(task []byte) (link, bool) {
	l, add, ok := readTask(task, g.inside)
	return l, ok && add && g.linked(l.low, l.high)
}

// entries visits each way in on which the link lies: some outsiders, their gateway, and a peer of it.
func (g *graph) entries(l link, visit func(outsiders []host, gateway, contact host)) {
	if int(l.high) >= g.inside {
		outsiders := []host{l.high}
		for _, contact := range g.at(l.low).peers {
			visit(outsiders, l.low, contact)
		}
		return
	}
	visit(g.at(l.low).outsiders, l.low, l.high)
	visit(g.at(l.high).outsiders, l.high, l.low)
}

// exposures visits each way into a clique on which the link lies.
func (g *graph) exposures(l link, visit func(outsiders []host, gateway, contact host, rest [3]host)) {
	if int(l.high) >= g.inside {
		return
	}
	g.cliquesOn(l, func(clique [4]host) {
		slices.Sort(clique[:])
		for i, contact := range clique {
			rest := [3]host(slices.Concat(clique[:i], clique[i+1:]))
			for _, gateway := range g.at(contact).peers {
				if !slices.Contains(rest[:], gateway) {
					visit(g.at(gateway).outsiders, gateway, contact, rest)
				}
			}
		}
	})
}

// Compute has the counts too: it searches only around hosts that are in a clique,
// and stops at the last of them.
func (g *graph) Compute(ctx context.Context, task []byte, emit func([]byte)) error {
	l, ok := g.subject(task)
	if !ok {
		return nil
	}
	var matches []match
	found := func(outsiders []host, gateway, contact host, rest [3]host) {
		for _, outsider := range outsiders {
			matches = append(matches, match{outsider, gateway, contact, rest[0], rest[1], rest[2]})
		}
	}
	scratch := g.newSet()
	g.entries(l, func(outsiders []host, gateway, contact host) {
		peers := g.at(contact).peers
		left := g.at(contact).cliques
		if left == 0 || len(outsiders) == 0 || ctx.Err() != nil {
			return
		}
		scratch.flip(peers)
		for i := 0; left > 0; i++ {
			g.pairs(above(g.at(peers[i]).peers, peers[i]), scratch, func(a, b host) {
				if left--; gateway != peers[i] && gateway != a && gateway != b {
					found(outsiders, gateway, contact, [3]host{peers[i], a, b})
				}
			})
		}
		clear(scratch)
	})
	g.exposures(l, found)
	slices.SortFunc(matches, func(a, b match) int { return slices.Compare(a[:], b[:]) })
	var record []byte
	for _, m := range matches {
		record = m.append(record[:0])
		emit(record)
	}
	return ctx.Err()
}

// Size searches for no contact's cliques. It takes their number, less those that
// hold the gateway as well.
func (g *graph) Size(task []byte) (size int) {
	l, ok := g.subject(task)
	if !ok {
		return 0
	}
	low := g.peersOf(l.low)
	g.entries(l, func(outsiders []host, gateway, contact host) {
		other, cliques := contact, g.at(contact).cliques
		if contact == l.low {
			other = gateway
		}
		if cliques > 0 && g.at(gateway).cliques > 0 {
			g.pairs(g.at(other).peers, low, func(_, _ host) { cliques-- })
		}
		size += len(outsiders) * cliques
	})
	g.exposures(l, func(outsiders []host, _, _ host, _ [3]host) { size += len(outsiders) })
	return size
}

func (g *graph) Valid(task, record []byte) bool {
	var m match
	l, add, ok := readTask(task, g.inside)
	if !ok || !add || len(record) != 2*len(m) {
		return false
	}
	for i := range m {
		if m[i] = binary.BigEndian.Uint16(record[2*i:]); (int(m[i]) >= g.inside) != (i == 0) {
			return false
		}
	}
	if m[3] >= m[4] || m[4] >= m[5] || slices.Contains(m[3:], m[1]) {
		return false
	}
	contains := false
	for _, ends := range pattern {
		a, b := m[ends[0]], m[ends[1]]
		if !g.linked(a, b) {
			return false
		}
		contains = contains || l == link{min(a, b), max(a, b)}
	}
	return contains
}

func (*graph) Before(a, b []byte) bool { return bytes.Compare(a, b) < 0 }
