// Package message holds the messages between requesters, managers and other nodes.
package message

import (
	"math"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
)

const maxLength = math.MaxInt32 // of a log

// MaxAsks is how many requests one requester can have standing.
const MaxAsks = 8

// Ask is a request, and how long the log was when it was first made.
type Ask struct {
	ledger.Request
	Since int
}

// Petition is what a requester says in each cycle in which it wants something.
type Petition struct {
	Length int // of its copy of the log
	Asks   []Ask
	Piece  Piece // of the plan that it asks for
}

// Write appends the petition.
func (p *Petition) Write(w *codec.Writer) {
	w.Int(p.Length)
	w.Int(len(p.Asks))
	for _, a := range p.Asks {
		a.Write(w)
		w.Int(a.Since)
	}
	p.Piece.write(w)
}

// Parse takes how many nodes there are. The piece points into the message.
func (p *Petition) Parse(message []byte, nodes int) (ok bool) {
	r := codec.Read(message)
	p.Length, p.Asks = r.Int(maxLength), p.Asks[:0]
	for range r.Int(MaxAsks) {
		p.Asks = append(p.Asks, Ask{ledger.ReadRequest(&r, nodes), r.Int(maxLength)})
	}
	p.Piece.read(&r)
	return r.OK()
}

// Council is what a manager tells all managers in each cycle.
type Council struct {
	Length   int
	Head     codec.Digest
	Approves codec.Digest // the head with the last cycle's proposal, or zero
	Proposal []byte       // the next entry; only the cycle's leader's counts
	Wants    codec.Digest // a plan that it lacks
	Piece    Piece        // of a plan that another lacks
}

// Write appends the message.
func (c *Council) Write(w *codec.Writer) {
	w.Int(c.Length)
	w.Digest(c.Head)
	w.Digest(c.Approves)
	w.Bytes(c.Proposal)
	w.Digest(c.Wants)
	c.Piece.write(w)
}

// Parse leaves the proposal and the piece pointing into the message.
func (c *Council) Parse(message []byte) (ok bool) {
	r := codec.Read(message)
	*c = Council{
		Length:   r.Int(maxLength),
		Head:     r.Digest(),
		Approves: r.Digest(),
		Proposal: r.Bytes(),
		Wants:    r.Digest(),
	}
	c.Piece.read(&r)
	return r.OK()
}

// Notice is what a manager tells every node in each cycle.
type Notice struct {
	Move    ledger.Move
	Length  int
	First   int // the index of the first of Entries
	Entries [][]byte
}

// A notice is sure to have NoticeRoom for entries, each of which takes
// EntryOverhead more than its length.
const (
	NoticeRoom    = servicespec.MaxBytes - 22
	EntryOverhead = 2
)

// Write appends the notice, with as many of its entries as a frame has room for.
func (n *Notice) Write(w *codec.Writer) {
	w.Int(n.Move.Before)
	w.Int(n.Move.After)
	w.Uint(uint64(n.Move.From))
	w.Int(n.Length)
	w.Int(n.First)
	for _, e := range n.Entries {
		if len(*w)+EntryOverhead+len(e) > servicespec.MaxBytes {
			return
		}
		w.Bytes(e)
	}
}

// Parse leaves the entries pointing into the message.
func (n *Notice) Parse(message []byte) (ok bool) {
	r := codec.Read(message)
	*n = Notice{Move: readMove(&r), Length: r.Int(maxLength), First: r.Int(maxLength), Entries: n.Entries[:0]}
	for r.More() {
		n.Entries = append(n.Entries, r.Bytes())
	}
	return r.OK()
}

func readMove(r *codec.Reader) ledger.Move {
	return ledger.Move{Before: r.Int(servicespec.Banks - 1), After: r.Int(servicespec.Banks - 1), From: int64(r.Uint())}
}

// Senders maps the pipes of one name to their sources' places among names.
func Senders(management *servicespec.Service, pipeName string, names []string) map[int]int {
	senders := make(map[int]int, len(names))
	for i, name := range names {
		senders[management.Find(pipeName, name)] = i
	}
	return senders
}
