package checker

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// quarantines reads from the managers' logs when each node was cut off: from the entry that accepts its
// quarantine, until the entry that says that its restoration is done.
type quarantines struct {
	managersNeeded int // how many managers must have logged an entry for it to be believed
	entries        map[record.EntryLogged]*logWitnesses
	spans          map[string][]timeSpan // by node; nil if it must be derived from entries again
}

// logWitnesses says who logged an entry, and when the first did.
type logWitnesses struct {
	managers []string
	at       time.Duration
}

type timeSpan struct{ from, to time.Duration }

func (q *quarantines) add(e *record.Event, entry record.EntryLogged) {
	if entry.Kind != "accepted" && entry.Kind != "done" {
		return
	}
	w := q.entries[entry]
	if w == nil {
		w = &logWitnesses{at: e.At}
		q.entries[entry] = w
	}
	w.managers = insertSorted(w.managers, e.Node)
	w.at = min(w.at, e.At)
	q.spans = nil
}

// during reports whether a node was in quarantine at some time in [from, to).
func (q *quarantines) during(node string, from, to time.Duration) bool {
	if len(q.entries) == 0 {
		return false
	}
	if q.spans == nil {
		q.deriveSpans()
	}
	return slices.ContainsFunc(q.spans[node], func(s timeSpan) bool { return s.from < to && from < s.to })
}

func (q *quarantines) deriveSpans() {
	q.spans = map[string][]timeSpan{}
	byIndex := map[int64]record.EntryLogged{}
	for entry, w := range q.entries {
		// Logs that differ are a violation in themselves. The choice between them must only be repeatable.
		if other, ok := byIndex[entry.Index]; len(w.managers) >= q.managersNeeded && (!ok || entry.Log < other.Log) {
			byIndex[entry.Index] = entry
		}
	}
	var restoring string
	for _, index := range slices.Sorted(maps.Keys(byIndex)) {
		entry := byIndex[index]
		at := q.entries[entry].at
		request, _, _ := strings.Cut(entry.Text, ", asked by ")
		verb, node, _ := strings.Cut(request, " ")
		switch {
		case entry.Kind == "done":
			for i := range q.spans[restoring] {
				q.spans[restoring][i].to = min(q.spans[restoring][i].to, at)
			}
			restoring = ""
		case verb == "quarantine":
			q.spans[node] = append(q.spans[node], timeSpan{at, record.Forever})
		case verb == "restore":
			restoring = node
		}
	}
}

// excuseQuarantined leaves a replica out of a cycle while it is cut off, and then until it has a state again.
// It counts among the f faulty replicas: nobody hears it, so it cannot take part in an agreement.
func (t *taskChecker) excuseQuarantined(c *cycle, number int64) {
	if len(t.quarantines.entries) == 0 {
		return
	}
	for _, node := range t.Replicas {
		// A replica finds out only at the end of a cycle that it has diverged, so the cycle before counts too.
		cutOff := t.quarantines.during(node, t.start(number-1), t.start(number+1))
		t.notRejoined[node] = cutOff || t.notRejoined[node] && c.wasSkippedBy(node)
		if t.notRejoined[node] {
			c.excused = append(c.excused, node)
			c.commits = slices.DeleteFunc(c.commits, func(x commit) bool { return x.node == node })
			t.quarantinedCycles[node]++
		}
	}
}
