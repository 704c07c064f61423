package checker

import (
	"cmp"
	"fmt"
	"iter"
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
	// Violations lists violations of the properties that voting guarantees.
	Violations   []string `json:"breaches"`
	unvotedTable bool     // a switch installed a table for which no correct manager voted
}

// LogEntry is an entry in the log of the correct managers.
type LogEntry struct {
	At   time.Duration `json:"at_ns"` // from the start of the run
	Kind string        `json:"kind"`
	Text string        `json:"text"`
}

// Request is a request that a correct requester made.
type Request struct {
	By      string        `json:"by"`
	Request string        `json:"request"`
	At      time.Duration `json:"at_ns"`
	Outcome string        `json:"outcome"` // empty if the run ended first
	Took    time.Duration `json:"took_ns"`
}

// managementChecker keeps the events of correct nodes and of guards, and checks them at the end of the run.
type managementChecker struct {
	start  time.Duration
	faults knownFaults
	events []record.Event
}

func (m *managementChecker) result() *Management {
	slices.SortStableFunc(m.events, func(a, b record.Event) int { return cmp.Compare(a.At, b.At) })
	r := &Management{
		Log:        []LogEntry{},
		Requests:   []Request{},
		Proved:     []string{},
		Behind:     []string{},
		Violations: []string{},
	}
	m.checkLogs(r)
	m.listRequests(r)
	m.checkTables(r)
	return r
}

// eventsOf yields the events of one type, each in its stored and its typed form.
func eventsOf[T record.ServiceEvent](m *managementChecker) iter.Seq2[*record.Event, T] {
	return func(yield func(*record.Event, T) bool) {
		for i := range m.events {
			if typed, ok := m.events[i].AsService().(T); ok && !yield(&m.events[i], typed) {
				return
			}
		}
	}
}

func (r *Management) addViolation(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(r.Violations, text) && len(r.Violations) < maxViolations {
		r.Violations = append(r.Violations, text)
	}
}

const maxViolations = 20

func (m *managementChecker) checkLogs(r *Management) {
	type logged struct {
		record.EntryLogged
		node string
		at   time.Duration
	}
	first := map[int64]logged{}
	for e, entry := range eventsOf[record.EntryLogged](m) {
		if other, seen := first[entry.Index]; !seen {
			first[entry.Index] = logged{entry, e.Node, e.At}
		} else if other.Log != entry.Log {
			r.addViolation("the logs of %s and %s differ", other.node, e.Node)
		}
	}
	for _, index := range slices.Sorted(maps.Keys(first)) {
		r.Log = append(r.Log, LogEntry{first[index].at - m.start, first[index].Kind, first[index].Text})
	}
	for _, proof := range eventsOf[record.ManagerProvedFaulty](m) {
		if !slices.Contains(r.Proved, proof.Manager) {
			r.Proved = append(r.Proved, proof.Manager)
		}
	}
	slices.Sort(r.Proved)
}

func (m *managementChecker) listRequests(r *Management) {
	open := map[[2]string]int{}
	for _, e := range m.events {
		switch v := e.AsService().(type) {
		case record.RequestMade:
			open[[2]string{e.Node, v.Request}] = len(r.Requests)
			r.Requests = append(r.Requests, Request{By: e.Node, Request: v.Request, At: e.At - m.start})
		case record.RequestAnswered:
			if i, asked := open[[2]string{e.Node, v.Request}]; asked {
				r.Requests[i].Outcome = v.Outcome
				r.Requests[i].Took = e.At - m.start - r.Requests[i].At
			}
		}
	}
}

// checkAgainstKnownFaults finds accepted requests that no correct requester made, and correct managers
// that were proved faulty. It needs every requester's record, which a run on real hosts may lack.
func (m *managementChecker) checkAgainstKnownFaults(r *Management) {
	asked := map[string]bool{}
	for _, q := range r.Requests {
		asked[q.Request] = true
	}
	for _, accepted := range eventsOf[record.RequestAccepted](m) {
		if !asked[accepted.Request] {
			r.addViolation("the log accepted %q, for which no correct requester asked", accepted.Request)
		}
	}
	for _, name := range r.Proved {
		if !m.faults.ever(name) {
			r.addViolation("the log proves %s faulty, which it was not", name)
		}
	}
}

func (m *managementChecker) checkTables(r *Management) {
	type table struct {
		sw     string
		digest record.Digest
	}
	voted := map[table]bool{}
	newest := map[string]int64{}
	installed := map[string]int64{}
	for _, v := range eventsOf[record.TableVoted](m) {
		voted[table{v.Switch, v.Table}] = true
		newest[v.Switch] = max(newest[v.Switch], v.Version)
	}
	for _, v := range eventsOf[record.TableInstalled](m) {
		r.Installs++
		installed[v.Switch] = v.Version
		if !voted[table{v.Switch, v.Table}] {
			r.unvotedTable = true
			r.addViolation("%s installed a table for which no correct manager voted", v.Switch)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(newest)) {
		if r.Installs > 0 && installed[name] < newest[name] {
			r.Behind = append(r.Behind, name)
		}
	}
}
