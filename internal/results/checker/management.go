package checker

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Management is what the managers and guards did in a run.
type Management struct {
	Log      []LogEntry `json:"log"`
	Requests []Request  `json:"requests"`
	Proved   []string   `json:"proved_faulty"`
	Installs int64      `json:"tables_installed"`
	// Behind lists the switches that ended without the last table voted for.
	Behind []string `json:"behind"`
	// Breaches are what a vote should have made impossible.
	Breaches []string `json:"breaches"`
	unvoted  bool     // one of them is a table
}

// LogEntry is one of the log, as the correct managers have it.
type LogEntry struct {
	At   time.Duration `json:"at_ns"` // from the start of the run
	Kind string        `json:"kind"`
	Text string        `json:"text"`
}

// Request is one that a correct requester made.
type Request struct {
	By      string        `json:"by"`
	Request string        `json:"request"`
	At      time.Duration `json:"at_ns"`
	Outcome string        `json:"outcome"` // empty if the run ended first
	Took    time.Duration `json:"took_ns"`
}

// management keeps the events of correct nodes, and of guards, until the end.
type management struct {
	start  time.Duration
	faults map[string][]record.Fault
	events []record.Event
}

func (m *management) add(e *record.Event) {
	faulty := slices.ContainsFunc(m.faults[e.Node], func(f record.Fault) bool { return f.From <= e.At && e.At < f.Recovered })
	if !faulty {
		m.events = append(m.events, *e)
	}
}

func (m *management) result() *Management {
	slices.SortStableFunc(m.events, func(a, b record.Event) int { return cmp.Compare(a.At, b.At) })
	r := &Management{Log: []LogEntry{}, Requests: []Request{}, Proved: []string{}, Behind: []string{}, Breaches: []string{}}
	m.log(r)
	m.requests(r)
	m.tables(r)
	return r
}

func (m *management) each(cause string) func(yield func(*record.Event) bool) {
	return func(yield func(*record.Event) bool) {
		for i := range m.events {
			if m.events[i].Cause == cause && !yield(&m.events[i]) {
				return
			}
		}
	}
}

func (r *Management) breach(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(r.Breaches, text) && len(r.Breaches) < mostBreaches {
		r.Breaches = append(r.Breaches, text)
	}
}

const mostBreaches = 20

func (m *management) log(r *Management) {
	first := map[int64]*record.Event{}
	for e := range m.each(record.CauseLogged) {
		if other := first[e.Count]; other == nil {
			first[e.Count] = e
		} else if other.Output != e.Output {
			r.breach("the logs of %s and %s differ", other.Node, e.Node)
		}
	}
	for _, index := range slices.Sorted(maps.Keys(first)) {
		r.Log = append(r.Log, LogEntry{first[index].At - m.start, first[index].Peer, first[index].Text})
	}
	for e := range m.each(record.CauseProved) {
		if !slices.Contains(r.Proved, e.Peer) {
			r.Proved = append(r.Proved, e.Peer)
		}
	}
	slices.Sort(r.Proved)
}

func (m *management) requests(r *Management) {
	open := map[[2]string]int{}
	for _, e := range m.events {
		switch i, asked := open[[2]string{e.Node, e.Text}]; {
		case e.Cause == record.CauseAsked:
			open[[2]string{e.Node, e.Text}] = len(r.Requests)
			r.Requests = append(r.Requests, Request{By: e.Node, Request: e.Text, At: e.At - m.start})
		case e.Cause == record.CauseAnswered && asked:
			r.Requests[i].Outcome, r.Requests[i].Took = e.Peer, e.At-m.start-r.Requests[i].At
		}
	}
}

// unasked finds what was accepted though no correct requester ever asked. It takes
// the records of all requesters, which a run on real hosts need not have.
func (m *management) unasked(r *Management) {
	asked := map[string]bool{}
	for _, q := range r.Requests {
		asked[q.Request] = true
	}
	for e := range m.each(record.CauseAccepted) {
		if !asked[e.Text] {
			r.breach("the log accepted %q, for which no correct requester asked", e.Text)
		}
	}
	for _, name := range r.Proved {
		if len(m.faults[name]) == 0 {
			r.breach("the log proves %s faulty, which it was not", name)
		}
	}
}

func (m *management) tables(r *Management) {
	type table struct {
		at     string
		digest record.Digest
	}
	voted, newest, installed := map[table]bool{}, map[string]int64{}, map[string]int64{}
	for e := range m.each(record.CauseVoted) {
		voted[table{e.Peer, e.Output}], newest[e.Peer] = true, max(newest[e.Peer], e.Count)
	}
	for e := range m.each(record.CauseInstalled) {
		if r.Installs, installed[e.Peer] = r.Installs+1, e.Count; !voted[table{e.Peer, e.Output}] {
			r.unvoted = true
			r.breach("%s installed a table for which no correct manager voted", e.Peer)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(newest)) {
		if r.Installs > 0 && installed[name] < newest[name] {
			r.Behind = append(r.Behind, name)
		}
	}
}
