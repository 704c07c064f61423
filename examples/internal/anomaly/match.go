package anomaly

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"

	"github.com/xtplan/xtplan/job"
)

// A match lists the external host, the gateway, the contact, and the clique's other three
// hosts in increasing order. The order gives each match exactly one encoding.
type match [6]host

// pattern lists a match's links as pairs of indexes into it, each with an internal host first.
var pattern = [...][2]int{{1, 0}, {1, 2}, {2, 3}, {2, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5}}

func (m match) append(record []byte) []byte {
	for _, h := range m {
		record = binary.BigEndian.AppendUint16(record, h)
	}
	return record
}

func (g *graph) Update(task []byte) job.State {
	if l, add, ok := decodeTask(task, g.internalHosts); ok {
		return g.withLink(l, add)
	}
	return g
}

// addedLink returns the link that a task adds, and whether that link is in the graph.
func (g *graph) addedLink(task []byte) (link, bool) {
	l, add, ok := decodeTask(task, g.internalHosts)
	return l, ok && add && g.linked(l.low, l.high)
}

// forEachEntryPath visits each path from external hosts through a gateway to a contact that uses l.
func (g *graph) forEachEntryPath(l link, visit func(externals []host, gateway, contact host)) {
	if int(l.high) >= g.internalHosts {
		externals := []host{l.high}
		for _, contact := range g.at(l.low).peers {
			visit(externals, l.low, contact)
		}
		return
	}
	visit(g.at(l.low).externals, l.low, l.high)
	visit(g.at(l.high).externals, l.high, l.low)
}

// forEachCliqueEntry visits each clique that contains l, once for each contact and gateway that lead into it.
func (g *graph) forEachCliqueEntry(l link, visit func(externals []host, gateway, contact host, rest [3]host)) {
	if int(l.high) >= g.internalHosts {
		return
	}
	g.forEachCliqueWith(l, func(clique [4]host) {
		slices.Sort(clique[:])
		for i, contact := range clique {
			rest := [3]host(slices.Concat(clique[:i], clique[i+1:]))
			for _, gateway := range g.at(contact).peers {
				if !slices.Contains(rest[:], gateway) {
					visit(g.at(gateway).externals, gateway, contact, rest)
				}
			}
		}
	})
}

// Compute also uses the clique counts: it searches only around hosts that belong to a
// clique, and stops when it has found all of a host's cliques.
func (g *graph) Compute(ctx context.Context, task []byte, emit func([]byte)) error {
	l, ok := g.addedLink(task)
	if !ok {
		return nil
	}
	var matches []match
	found := func(externals []host, gateway, contact host, rest [3]host) {
		for _, external := range externals {
			matches = append(matches, match{external, gateway, contact, rest[0], rest[1], rest[2]})
		}
	}
	scratch := g.newHostSet()
	g.forEachEntryPath(l, func(externals []host, gateway, contact host) {
		peers := g.at(contact).peers
		left := g.at(contact).cliques
		if left == 0 || len(externals) == 0 || ctx.Err() != nil {
			return
		}
		scratch.toggle(peers)
		for i := 0; left > 0; i++ {
			g.forEachLinkedPair(hostsAbove(g.at(peers[i]).peers, peers[i]), scratch, func(a, b host) {
				if left--; gateway != peers[i] && gateway != a && gateway != b {
					found(externals, gateway, contact, [3]host{peers[i], a, b})
				}
			})
		}
		clear(scratch)
	})
	g.forEachCliqueEntry(l, found)
	slices.SortFunc(matches, func(a, b match) int { return slices.Compare(a[:], b[:]) })
	var record []byte
	for _, m := range matches {
		record = m.append(record[:0])
		emit(record)
	}
	return ctx.Err()
}

// Size counts the matches without searching for a contact's cliques. It takes the stored
// count, and subtracts the cliques that also contain the gateway.
func (g *graph) Size(task []byte) (size int) {
	l, ok := g.addedLink(task)
	if !ok {
		return 0
	}
	low := g.peersOf(l.low)
	g.forEachEntryPath(l, func(externals []host, gateway, contact host) {
		other, cliques := contact, g.at(contact).cliques
		if contact == l.low {
			other = gateway
		}
		if cliques > 0 && g.at(gateway).cliques > 0 {
			g.forEachLinkedPair(g.at(other).peers, low, func(_, _ host) { cliques-- })
		}
		size += len(externals) * cliques
	})
	g.forEachCliqueEntry(l, func(externals []host, _, _ host, _ [3]host) { size += len(externals) })
	return size
}

func (g *graph) Valid(task, record []byte) bool {
	var m match
	l, add, ok := decodeTask(task, g.internalHosts)
	if !ok || !add || len(record) != 2*len(m) {
		return false
	}
	for i := range m {
		if m[i] = binary.BigEndian.Uint16(record[2*i:]); (int(m[i]) >= g.internalHosts) != (i == 0) {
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
