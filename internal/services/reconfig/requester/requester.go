// Package requester asks the managers for a change, and keeps a copy of their log.
//
// Requester is the state machine. OnNode runs it as one of a node's roles, and Standalone
// runs it for a single request from the command line. Spec is a request as a user writes it.
package requester

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/planner/plan"
)

// pendingRequest is a submitted request that has no outcome yet.
type pendingRequest struct {
	request    Request
	since      int // the log's length when the request was first sent, or -1 before that
	accepted   bool
	piecesSent int
}

// Requester sends its pending requests in every cycle until the log answers them.
// It implements service.Machine.
type Requester struct {
	Ledger *ledger.Ledger
	// OnEntry, if set, is called with each entry as it is copied.
	OnEntry func(index int, e *ledger.Entry)

	follower      *message.Follower
	managerByPipe map[int]int
	requestPipe   int
	pending       []*pendingRequest
	outgoing      message.RequestMessage
	sendBuffer    codec.Writer
}

// New makes the requester of that name. The management service is the plan's first.
func New(p *plan.Plan, management *servicespec.Service, name string) *Requester {
	managers := p.Topology.Managers.Nodes
	return &Requester{
		Ledger:        ledger.New(p),
		follower:      message.NewFollower(len(managers), p.Topology.Tolerate.Nodes),
		managerByPipe: message.SenderIndexByPipe(management, servicespec.Notice, managers),
		requestPipe:   management.Find(servicespec.Request, name),
	}
}

// Submit adds a request. It is sent once the copy of the log is up to date.
func (r *Requester) Submit(req Request) {
	r.pending = append(r.pending, &pendingRequest{request: req, since: -1})
}

// UpToDate reports whether the requester's copy of the log is up to date.
func (r *Requester) UpToDate() bool { return r.follower.UpToDate(r.Ledger.Len()) }

// Receive stores a manager's notice, and copies the entries that f+1 managers have sent.
func (r *Requester) Receive(pipe int, message []byte) {
	from, isNotice := r.managerByPipe[pipe]
	if !isNotice {
		return
	}
	r.follower.Receive(from, message)
	for data := r.follower.Entry(r.Ledger.Len()); data != nil; data = r.follower.Entry(r.Ledger.Len()) {
		e := r.Ledger.Append(data)
		if e == nil {
			return
		}
		if r.OnEntry != nil {
			r.OnEntry(r.Ledger.Len()-1, e)
		}
		r.completeRequests(func(req *pendingRequest) (Outcome, bool) { return req.outcomeAfter(e) }, e)
	}
}

func (req *pendingRequest) outcomeAfter(e *ledger.Entry) (o Outcome, ended bool) {
	switch {
	case req.accepted && e.Kind == ledger.Abandoned:
		return Abandoned, true
	case req.accepted:
		return Granted, e.Kind == ledger.Done
	case req.since < 0 || e.Request != req.request.Request:
		return 0, false
	}
	req.accepted = e.Kind == ledger.Accepted
	return Refused, e.Kind == ledger.Refused
}

// completeRequests removes the requests that have an outcome, and calls their Done, which may submit others.
func (r *Requester) completeRequests(outcomeOf func(*pendingRequest) (Outcome, bool), e *ledger.Entry) {
	for i := 0; i < len(r.pending); i++ {
		req := r.pending[i]
		if outcome, ended := outcomeOf(req); ended {
			r.pending, i = slices.Delete(r.pending, i, i+1), i-1
			if req.request.Done != nil {
				req.request.Done(outcome, e)
			}
		}
	}
}

// Close starts the new requests once the log is up to date, and ends those that have timed out.
func (r *Requester) Close(int64) {
	r.follower.ExpireNotices()
	r.completeRequests(func(req *pendingRequest) (Outcome, bool) {
		if l := r.Ledger; req.since < 0 && r.UpToDate() {
			req.since = l.Len()
			q := req.request.Request
			req.accepted = l.Current != nil && l.Current.Request == q && l.Stage.Kind != ledger.Abandoned
			if l.AlreadySatisfied(q) && !req.accepted {
				return Granted, true
			}
		}
		req.request.TimeoutCycles--
		if !req.accepted && req.request.TimeoutCycles < 0 {
			return Lapsed, true
		}
		return 0, false
	}, nil)
}

// Compose sends the first few pending requests, of which at most one is an install.
// It sends nothing if there is no such request and the log is up to date.
func (r *Requester) Compose(_ int64, out service.Outbox) {
	p := &r.outgoing
	*p = message.RequestMessage{LogLength: r.Ledger.Len(), Requests: p.Requests[:0]}
	for _, req := range r.pending {
		install := req.request.Verb == ledger.Install
		if req.since < 0 || req.accepted || len(p.Requests) == message.MaxPendingRequests ||
			install && p.Piece.Data != nil {
			continue
		}
		p.Requests = append(p.Requests, message.PendingRequest{Request: req.request.Request, SinceLogLength: req.since})
		if install {
			p.Piece = req.request.PackedPlan.Piece(req.piecesSent)
			req.piecesSent++
		}
	}
	if len(p.Requests) > 0 || !r.UpToDate() {
		r.sendBuffer = r.sendBuffer[:0]
		p.Write(&r.sendBuffer)
		out.Post(service.Message{Pipe: r.requestPipe, Data: r.sendBuffer})
	}
}
