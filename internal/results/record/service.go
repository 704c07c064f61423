package record

import (
	"encoding/json"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// Service is a service's timeline as it ran, and who took part.
type Service struct {
	plan.Service
	Nodes []string `json:"nodes"`
	// These are set if it is a job's.
	Job           string        `json:"job,omitempty"`
	Outputs       []string      `json:"outputs,omitempty"`
	PlannedPeriod time.Duration `json:"planned_period_ns,omitempty"`
}

// Request is one that some requesters are to make. Each makes its requests in
// order, and starts on the next only when the last has been answered.
type Request struct {
	By   []string      `json:"by"`
	Verb string        `json:"verb"`
	Node string        `json:"node,omitempty"`
	Plan int           `json:"plan,omitempty"` // to install: an index into the run's
	At   time.Duration `json:"at_ns"`          // no sooner, since the TAI epoch
}

// OfTask reports whether events of the kind belong to a cycle of a task.
func (k Kind) OfTask() bool { return k != Tallied && k != Served }

// Recorders lists all that can record something: the nodes, and the guards.
func (r *Run) Recorders() []string { return append(r.Nodes(), r.Guards...) }

func (w *Writer) served(e *Event) {
	w.integer(`,"service":`, int64(e.Service))
	w.integer(`,"at_ns":`, int64(e.At))
	w.name(`,"cause":`, e.Cause)
	if e.Peer != "" {
		w.name(`,"peer":`, e.Peer)
	}
	if e.Count != 0 {
		w.integer(`,"count":`, e.Count)
	}
	if e.Records != 0 {
		w.integer(`,"records":`, e.Records)
	}
	if e.Took != 0 {
		w.integer(`,"took_ns":`, int64(e.Took))
	}
	if w.digest(`,"output":"`, e.Output); e.Text != "" {
		text, _ := json.Marshal(e.Text) // a string always marshals
		w.line = append(append(w.line, `,"text":`...), text...)
	}
}
