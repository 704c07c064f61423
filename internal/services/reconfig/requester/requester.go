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
type wish struct {
	request  Wish
	since    int // the log's length when the request was first sent, or -1 before that
	accepted bool
	pieces   int
}

// Requester sends its pending requests in every cycle until the log answers them.
// It implements service.Machine.
type Requester struct {
	Ledger *ledger.Ledger
	// OnEntry, if set, is called with each entry as it is copied.
	Logged func(index int, e *ledger.Entry)

	follower *message.Follower
	managers map[int]int
	pipe     int
	wishes   []*wish
	petition message.Petition
	message  codec.Writer
}

// New makes the requester of that name. The management service is the plan's first.
func New(p *plan.Plan, management *servicespec.Service, name string) *Requester {
	managers := p.Topology.Managers.Nodes
	return &Requester{
		Ledger:   ledger.New(p),
		follower: message.NewFollower(len(managers), p.Topology.Tolerate.Nodes),
		managers: message.Senders(management, servicespec.Notice, managers),
		pipe:     management.Find(servicespec.Request, name),
	}
}

// Submit adds a request. It is sent once the copy of the log is up to date.
func (r *Requester) Ask(w Wish) { r.wishes = append(r.wishes, &wish{request: w, since: -1}) }

// UpToDate reports whether the requester's copy of the log is up to date.
func (r *Requester) Current() bool { return r.follower.Reached(r.Ledger.Len()) }

// Hear stores a manager's notice, and copies the entries that f+1 managers have sent.
func (r *Requester) Hear(pipe int, message []byte) {
	from, isNotice := r.managers[pipe]
	if !isNotice {
		return
	}
	r.follower.Hear(from, message)
	for data := r.follower.Entry(r.Ledger.Len()); data != nil; data = r.follower.Entry(r.Ledger.Len()) {
		e := r.Ledger.Append(data)
		if e == nil {
			return
		}
		if r.Logged != nil {
			r.Logged(r.Ledger.Len()-1, e)
		}
		r.settle(func(w *wish) (Outcome, bool) { return w.answeredBy(e) }, e)
	}
}

func (w *wish) answeredBy(e *ledger.Entry) (o Outcome, over bool) {
	switch {
	case w.accepted && e.Kind == ledger.Abandoned:
		return Abandoned, true
	case w.accepted:
		return Granted, e.Kind == ledger.Done
	case w.since < 0 || e.Request != w.request.Request:
		return 0, false
	}
	w.accepted = e.Kind == ledger.Accepted
	return Refused, e.Kind == ledger.Refused
}

// completeRequests removes the requests that have an outcome, and calls their Done, which may submit others.
func (r *Requester) settle(judge func(*wish) (Outcome, bool), e *ledger.Entry) {
	for i := 0; i < len(r.wishes); i++ {
		w := r.wishes[i]
		if outcome, over := judge(w); over {
			r.wishes, i = slices.Delete(r.wishes, i, i+1), i-1
			if w.request.Done != nil {
				w.request.Done(outcome, e)
			}
		}
	}
}

// Close starts the new requests once the log is up to date, and ends those that have timed out.
func (r *Requester) Close(int64) {
	r.follower.Age()
	r.settle(func(w *wish) (Outcome, bool) {
		if l := r.Ledger; w.since < 0 && r.Current() {
			w.since = l.Len()
			q := w.request.Request
			w.accepted = l.Current != nil && l.Current.Request == q && l.Stage.Kind != ledger.Abandoned
			if l.Holds(q) && !w.accepted {
				return Granted, true
			}
		}
		w.request.Patience--
		if !w.accepted && w.request.Patience < 0 {
			return Lapsed, true
		}
		return 0, false
	}, nil)
}

// Compose sends the first few pending requests, of which at most one is an install.
// It sends nothing if there is no such request and the log is up to date.
func (r *Requester) Compose(_ int64, out service.Outbox) {
	p := &r.petition
	*p = message.Petition{Length: r.Ledger.Len(), Asks: p.Asks[:0]}
	for _, w := range r.wishes {
		install := w.request.Verb == ledger.Install
		if w.since < 0 || w.accepted || len(p.Asks) == message.MaxAsks || install && p.Piece.Data != nil {
			continue
		}
		p.Asks = append(p.Asks, message.Ask{Request: w.request.Request, Since: w.since})
		if install {
			p.Piece = w.request.Parcel.Piece(w.pieces)
			w.pieces++
		}
	}
	if len(p.Asks) > 0 || !r.Current() {
		r.message = r.message[:0]
		p.Write(&r.message)
		out.Post(service.Message{Pipe: r.pipe, Data: r.message})
	}
}
