package record

import (
	"encoding/json"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// Service holds a service's nodes, and its timeline in this run.
type Service struct {
	plan.Service
	Nodes []string `json:"nodes"`
	// The remaining fields are set only for the service of a job.
	Job           string        `json:"job,omitempty"`
	Outputs       []string      `json:"outputs,omitempty"`
	PlannedPeriod time.Duration `json:"planned_period_ns,omitempty"`
}

// Request is a request that the requesters in By send to the managers. Each requester sends
// its requests in order, and sends the next only after the previous one has been answered.
type Request struct {
	By   []string      `json:"by"`
	Verb string        `json:"verb"`
	Node string        `json:"node,omitempty"`
	Plan int           `json:"plan,omitempty"` // the plan to install, as an index into Run.Plans
	At   time.Duration `json:"at_ns"`          // the earliest time to send it, since the TAI epoch
}

// OfTask reports whether events of the kind belong to a cycle of a task.
func (k Kind) OfTask() bool { return k != Tallied && k != Served }

// Recorders lists everything that can write events: the nodes and the guards.
func (r *Run) Recorders() []string { return append(r.Nodes(), r.Guards...) }

func (w *Writer) appendServiceEvent(e *Event) {
	w.appendInt(`,"service":`, int64(e.Service))
	w.appendInt(`,"at_ns":`, int64(e.At))
	w.appendString(`,"cause":`, e.Cause)
	if e.Peer != "" {
		w.appendString(`,"peer":`, e.Peer)
	}
	if e.Count != 0 {
		w.appendInt(`,"count":`, e.Count)
	}
	if e.Records != 0 {
		w.appendInt(`,"records":`, e.Records)
	}
	if e.Took != 0 {
		w.appendInt(`,"took_ns":`, int64(e.Took))
	}
	w.appendDigest(`,"output":"`, e.Output)
	if e.Text != "" {
		text, _ := json.Marshal(e.Text) // a string always marshals
		w.line = append(append(w.line, `,"text":`...), text...)
	}
}
