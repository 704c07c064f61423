// Package ledger is the managers' replicated log. It holds the requests that they agreed
// on, the steps of each request, and the disputed votes. Every switch table is derived from it.
package ledger

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/frame/codec"
)

// Verb is what a request asks for.
type Verb uint8

// The verbs: cut a node off, connect it again, or install the routes of a new plan.
const (
	Quarantine Verb = iota
	Restore
	Install
)

// Verbs holds the name of each Verb, indexed by its value.
var Verbs = []string{"quarantine", "restore", "install"}

func (v Verb) String() string { return Verbs[v] }

// ParseVerb is the inverse of String.
func ParseVerb(name string) (v Verb, ok bool) {
	i := slices.Index(Verbs, name)
	return Verb(max(i, 0)), i >= 0
}

// Request is one change that requesters can ask the managers for.
type Request struct {
	Verb Verb
	Node int          // index into the topology's nodes; 0 for Install
	Plan codec.Digest // digest of the plan file for Install; zero otherwise
}

// Write appends the encoded request to w.
func (q Request) Write(w *codec.Writer) {
	w.Int(int(q.Verb))
	if q.Verb == Install {
		w.Digest(q.Plan)
	} else {
		w.Int(q.Node)
	}
}

// ReadRequest decodes a request for a topology with that many nodes.
func ReadRequest(r *codec.Reader, nodes int) (q Request) {
	q.Verb = Verb(r.Int(int(Install)))
	if q.Verb != Install {
		q.Node = r.Int(nodes - 1)
	} else if q.Plan = r.Digest(); q.Plan == (codec.Digest{}) {
		r.Fail()
	}
	return q
}

// Kind is the type of a log entry.
type Kind uint8

// A request is either Refused, or Accepted and later Done. An install has more steps between
// Accepted and Done: Moved (senders change to the new routes) and then Retired (the old routes
// are removed), or else Abandoned (the new routes are rolled back). Errors can come at any time.
const (
	Accepted Kind = iota
	Refused
	Moved
	Retired
	Abandoned
	Done
	Errors
)

// Entry is one entry of the log.
type Entry struct {
	Kind  Kind
	Cycle int64 // the cycle in which the leader proposed the entry
	// Request, RequestedBy and Reason are set only for Accepted and Refused.
	Request     Request
	RequestedBy uint64 // bit i is set if requester i made the request
	Reason      string
	// LaggingSwitches lists, in ascending order, the switches that had not reported their newest table.
	LaggingSwitches []int
	Errors          []VoteError
}

// VoteError records a disputed vote that left a guard's voter suspended.
type VoteError struct {
	Switch       int
	Seq          uint64
	ProvedFaulty uint64 // bit i is set if manager i cast a ballot that no correct manager would
}

// These limits keep an entry within one frame.
const (
	MaxReasonBytes = 400
	MaxErrors      = 32
)

// Bytes encodes the entry. Equal entries have equal encodings.
func (e *Entry) Bytes() []byte {
	var w codec.Writer
	w.Int(int(e.Kind))
	w.Uint(uint64(e.Cycle))
	if e.Kind == Accepted || e.Kind == Refused {
		e.Request.Write(&w)
		w.Uint(e.RequestedBy)
		w.Bytes([]byte(e.Reason))
	}
	w.Int(len(e.LaggingSwitches))
	for _, sw := range e.LaggingSwitches {
		w.Int(sw)
	}
	w.Int(len(e.Errors))
	for _, x := range e.Errors {
		w.Int(x.Switch)
		w.Uint(x.Seq)
		w.Uint(x.ProvedFaulty)
	}
	return w
}

// Parse decodes an entry. It returns nil if the entry is malformed or has an index out of range.
func (l *Ledger) Parse(data []byte) *Entry {
	r := codec.NewReader(data)
	switches := len(l.plan.Switches)
	m := l.plan.Topology.Managers
	e := &Entry{Kind: Kind(r.Int(int(Errors))), Cycle: int64(r.Uint())}
	if e.Kind == Accepted || e.Kind == Refused {
		e.Request, e.RequestedBy, e.Reason = ReadRequest(&r, len(l.plan.Topology.Nodes)), r.Uint(), string(r.Bytes())
	}
	for range r.Int(switches) {
		e.LaggingSwitches = append(e.LaggingSwitches, r.Int(switches-1))
	}
	for range r.Int(MaxErrors) {
		e.Errors = append(e.Errors, VoteError{r.Int(switches - 1), r.Uint(), uint64(r.Int(1<<len(m.Nodes) - 1))})
	}
	inRange := e.Cycle >= 0 && e.Cycle <= math.MaxInt64/2 && e.RequestedBy>>len(m.Requesters) == 0 &&
		len(e.Reason) <= MaxReasonBytes
	// Only the canonical encoding is accepted, so that equal logs have equal bytes.
	if !r.OK() || !inRange || e.Kind != Errors && e.Errors != nil || string(e.Bytes()) != string(data) {
		return nil
	}
	return e
}
