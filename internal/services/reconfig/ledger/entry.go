// Package ledger is the managers' log: the requests that they agreed on, the steps
// of each, and the votes that went wrong. All that they decide follows from it.
package ledger

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/frame/codec"
)

// Verb is what a request asks for.
type Verb uint8

// The verbs.
const (
	Quarantine Verb = iota
	Restore
	Install
)

// Verbs has the name of each.
var Verbs = []string{"quarantine", "restore", "install"}

func (v Verb) String() string { return Verbs[v] }

// ParseVerb is the inverse of String.
func ParseVerb(name string) (v Verb, ok bool) {
	i := slices.Index(Verbs, name)
	return Verb(max(i, 0)), i >= 0
}

// Request is one thing that requesters can ask for.
type Request struct {
	Verb Verb
	Node int          // index into the topology's nodes; 0 for Install
	Plan codec.Digest // of the plan's file; zero otherwise
}

// Write appends the request.
func (q Request) Write(w *codec.Writer) {
	if w.Int(int(q.Verb)); q.Verb == Install {
		w.Digest(q.Plan)
	} else {
		w.Int(q.Node)
	}
}

// ReadRequest takes how many nodes there are.
func ReadRequest(r *codec.Reader, nodes int) (q Request) {
	if q.Verb = Verb(r.Int(int(Install))); q.Verb != Install {
		q.Node = r.Int(nodes - 1)
	} else if q.Plan = r.Digest(); q.Plan == (codec.Digest{}) {
		r.Fail()
	}
	return q
}

// Kind is what an entry says.
type Kind uint8

// A request is Refused, or else Accepted and later Done. Between those, a plan is
// Moved to and the old one Retired, or it is Abandoned. Errors come at any time.
const (
	Accepted Kind = iota
	Refused
	Moved
	Retired
	Abandoned
	Done
	Errors
)

// Entry is one line of the log.
type Entry struct {
	Kind  Kind
	Cycle int64 // in which the leader proposed it
	// Of Accepted and Refused:
	Request Request
	By      uint64 // bit i: requester i asked for it
	Reason  string
	// Behind lists the switches that had not shown their newest table, in order.
	Behind []int
	Errors []Error
}

// Error is a vote that left a guard suspended.
type Error struct {
	Switch int
	Seq    uint64
	Proved uint64 // bit i: manager i said what no correct one would
}

// Limits that keep an entry within a frame.
const (
	MaxReason = 400
	MaxErrors = 32
)

// Bytes gives equal bytes for equal entries.
func (e *Entry) Bytes() []byte {
	var w codec.Writer
	w.Int(int(e.Kind))
	w.Uint(uint64(e.Cycle))
	if e.Kind == Accepted || e.Kind == Refused {
		e.Request.Write(&w)
		w.Uint(e.By)
		w.Bytes([]byte(e.Reason))
	}
	w.Int(len(e.Behind))
	for _, sw := range e.Behind {
		w.Int(sw)
	}
	w.Int(len(e.Errors))
	for _, x := range e.Errors {
		w.Int(x.Switch)
		w.Uint(x.Seq)
		w.Uint(x.Proved)
	}
	return w
}

// Parse reads an entry whose indexes are all in range, or gives nil.
func (l *Ledger) Parse(data []byte) *Entry {
	r := codec.Read(data)
	switches := len(l.plan.Switches)
	m := l.plan.Topology.Managers
	e := &Entry{Kind: Kind(r.Int(int(Errors))), Cycle: int64(r.Uint())}
	if e.Kind == Accepted || e.Kind == Refused {
		e.Request, e.By, e.Reason = ReadRequest(&r, len(l.plan.Topology.Nodes)), r.Uint(), string(r.Bytes())
	}
	for range r.Int(switches) {
		e.Behind = append(e.Behind, r.Int(switches-1))
	}
	for range r.Int(MaxErrors) {
		e.Errors = append(e.Errors, Error{r.Int(switches - 1), r.Uint(), uint64(r.Int(1<<len(m.Nodes) - 1))})
	}
	// Only the one spelling counts, so that the log's bytes are its meaning.
	if !r.OK() || e.Cycle < 0 || e.Cycle > math.MaxInt64/2 || e.By>>len(m.Requesters) != 0 ||
		len(e.Reason) > MaxReason ||
		e.Kind != Errors && e.Errors != nil || string(e.Bytes()) != string(data) {
		return nil
	}
	return e
}
