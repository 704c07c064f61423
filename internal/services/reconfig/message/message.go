// Package message defines the messages that requesters, managers and other nodes exchange,
// and the receivers that follow the managers' notices.
package message

import (
	"math"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
)

const maxLogLength = math.MaxInt32 // in entries

// MaxPendingRequests is how many requests one requester can make at a time.
const MaxPendingRequests = 8

// PendingRequest is a request, with the length that the log had when the request was first made.
type PendingRequest struct {
	ledger.Request
	SinceLogLength int
}

// RequestMessage is the message that a requester sends in each cycle while it has pending
// requests or its log is behind.
type RequestMessage struct {
	LogLength int // the length of the requester's copy of the log
	Requests  []PendingRequest
	Piece     Piece // a piece of the plan that it asks to install
}

// Write appends the encoded message to w.
func (p *RequestMessage) Write(w *codec.Writer) {
	w.Int(p.LogLength)
	w.Int(len(p.Requests))
	for _, a := range p.Requests {
		a.Write(w)
		w.Int(a.SinceLogLength)
	}
	p.Piece.write(w)
}

// Parse decodes a message for a topology with that many nodes. The piece aliases message.
func (p *RequestMessage) Parse(message []byte, nodes int) (ok bool) {
	r := codec.NewReader(message)
	p.LogLength = r.Int(maxLogLength)
	p.Requests = p.Requests[:0]
	for range r.Int(MaxPendingRequests) {
		p.Requests = append(p.Requests, PendingRequest{ledger.ReadRequest(&r, nodes), r.Int(maxLogLength)})
	}
	p.Piece.read(&r)
	return r.OK()
}

// ConsensusMessage is the message that each manager sends to all managers in every cycle, to agree on the log.
type ConsensusMessage struct {
	LogLength   int          // the length of the sender's log
	Head        codec.Digest // the hash chain over the sender's log
	Approves    codec.Digest // the head after appending the last cycle's proposal, or zero for no approval
	Proposal    []byte       // the proposed next entry; ignored unless the sender leads this cycle
	MissingPlan codec.Digest // a plan that the sender lacks
	Piece       Piece        // a piece of a plan that another manager lacks
}

// Write appends the encoded message to w.
func (c *ConsensusMessage) Write(w *codec.Writer) {
	w.Int(c.LogLength)
	w.Digest(c.Head)
	w.Digest(c.Approves)
	w.Bytes(c.Proposal)
	w.Digest(c.MissingPlan)
	c.Piece.write(w)
}

// Parse decodes a message. The proposal and the piece alias message.
func (c *ConsensusMessage) Parse(message []byte) (ok bool) {
	r := codec.NewReader(message)
	*c = ConsensusMessage{
		LogLength:   r.Int(maxLogLength),
		Head:        r.Digest(),
		Approves:    r.Digest(),
		Proposal:    r.Bytes(),
		MissingPlan: r.Digest(),
	}
	c.Piece.read(&r)
	return r.OK()
}

// Notice is the message that each manager sends to every node in every cycle. It carries
// the latest change of banks and a range of log entries.
type Notice struct {
	Move       ledger.Move
	LogLength  int // the length of the sender's log
	FirstIndex int // the log index of Entries[0]
	Entries    [][]byte
}

// A notice always has NoticeRoom bytes for entries. Each entry uses EntryOverhead bytes
// more than its length.
const (
	NoticeRoom    = servicespec.MaxBytes - 22
	EntryOverhead = 2
)

// Write appends the notice, with as many of its entries as a frame has room for.
func (n *Notice) Write(w *codec.Writer) {
	w.Int(n.Move.Before)
	w.Int(n.Move.After)
	w.Uint(uint64(n.Move.From))
	w.Int(n.LogLength)
	w.Int(n.FirstIndex)
	for _, e := range n.Entries {
		if len(*w)+EntryOverhead+len(e) > servicespec.MaxBytes {
			return
		}
		w.Bytes(e)
	}
}

// Parse decodes a notice. The entries alias message.
func (n *Notice) Parse(message []byte) (ok bool) {
	r := codec.NewReader(message)
	*n = Notice{
		Move:       readMove(&r),
		LogLength:  r.Int(maxLogLength),
		FirstIndex: r.Int(maxLogLength),
		Entries:    n.Entries[:0],
	}
	for r.More() {
		n.Entries = append(n.Entries, r.Bytes())
	}
	return r.OK()
}

func readMove(r *codec.Reader) ledger.Move {
	return ledger.Move{Before: r.Int(servicespec.Banks - 1), After: r.Int(servicespec.Banks - 1), From: int64(r.Uint())}
}

// SenderIndexByPipe maps the index of each pipe called pipeName to the index of its source in names.
func SenderIndexByPipe(management *servicespec.Service, pipeName string, names []string) map[int]int {
	senders := make(map[int]int, len(names))
	for i, name := range names {
		senders[management.Find(pipeName, name)] = i
	}
	return senders
}
