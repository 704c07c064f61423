// Package requester is a node's way to ask the managers for a change, and to read
// their log.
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

// Outcome is what became of a wish.
type Outcome int

// The outcomes.
const (
	Granted   Outcome = iota // it is in force, or was so already
	Refused                  // the entry says why
	Abandoned                // too few switches took the plan
	Lapsed                   // too few requesters joined in time
)

func (o Outcome) String() string { return [...]string{"granted", "refused", "abandoned", "lapsed"}[o] }

// Wish is a request that this requester stands for.
type Wish struct {
	ledger.Request
	Parcel   message.Parcel // the plan, for Install
	Patience int64          // cycles to wait for others to join
	// Done, if set, is told the outcome, and the entry that settled it if there is one.
	Done func(Outcome, *ledger.Entry)
}

type wish struct {
	Wish
	since    int // the log's length when it was first asked, or -1
	accepted bool
	pieces   int // sent so far
}

// Requester is a service.Machine.
type Requester struct {
	Ledger *ledger.Ledger
	// Logged, if set, is told of each entry as it is copied.
	Logged func(index int, e *ledger.Entry)

	follower *message.Follower
	managers map[int]int // by pipe
	pipe     int
	wishes   []*wish
	petition message.Petition
	message  codec.Writer
}

// New makes the requester of that name. Management is the plan's first service.
func New(p *plan.Plan, management *servicespec.Service, name string) *Requester {
	managers := p.Topology.Managers.Nodes
	return &Requester{
		Ledger:   ledger.New(p),
		follower: message.NewFollower(len(managers), p.Topology.Tolerate.Nodes),
		managers: message.Senders(management, servicespec.Notice, managers),
		pipe:     management.Find(servicespec.Request, name),
	}
}

// Ask adds a wish.
func (r *Requester) Ask(w Wish) { r.wishes = append(r.wishes, &wish{Wish: w, since: -1}) }

// Current reports whether its copy of the log is up to date.
func (r *Requester) Current() bool { return r.follower.Reached(r.Ledger.Len()) }

// Hear copies the entries that the notices vouch for.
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
	case w.since < 0 || e.Request != w.Request:
		return 0, false
	}
	w.accepted = e.Kind == ledger.Accepted
	return Refused, e.Kind == ledger.Refused
}

// settle ends the wishes that are over. Done may add others.
func (r *Requester) settle(judge func(*wish) (Outcome, bool), e *ledger.Entry) {
	for i := 0; i < len(r.wishes); i++ {
		w := r.wishes[i]
		if outcome, over := judge(w); over {
			r.wishes, i = slices.Delete(r.wishes, i, i+1), i-1
			if w.Done != nil {
				w.Done(outcome, e)
			}
		}
	}
}

// Close starts the new wishes, once the log is known, and ends those that lapse.
func (r *Requester) Close(int64) {
	r.follower.Age()
	r.settle(func(w *wish) (Outcome, bool) {
		if l := r.Ledger; w.since < 0 && r.Current() {
			w.since = l.Len()
			w.accepted = l.Current != nil && l.Current.Request == w.Request && l.Stage.Kind != ledger.Abandoned
			if l.Holds(w.Request) && !w.accepted {
				return Granted, true
			}
		}
		if w.Patience--; !w.accepted && w.Patience < 0 {
			return Lapsed, true
		}
		return 0, false
	}, nil)
}

// Compose asks for the first few wishes, with one plan at a time. It sends
// nothing while it wants nothing.
func (r *Requester) Compose(_ int64, out service.Outbox) {
	p := &r.petition
	*p = message.Petition{Length: r.Ledger.Len(), Asks: p.Asks[:0]}
	for _, w := range r.wishes {
		if w.since < 0 || w.accepted || len(p.Asks) == message.MaxAsks ||
			w.Verb == ledger.Install && p.Piece.Data != nil {
			continue
		}
		if p.Asks = append(p.Asks, message.Ask{Request: w.Request, Since: w.since}); w.Verb == ledger.Install {
			p.Piece, w.pieces = w.Parcel.Piece(w.pieces), w.pieces+1
		}
	}
	if len(p.Asks) > 0 || !r.Current() {
		r.message = r.message[:0]
		p.Write(&r.message)
		out.Post(service.Message{Pipe: r.pipe, Data: r.message})
	}
}
