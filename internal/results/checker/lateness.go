package checker

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// lateCycles holds the cycles in which a correct node or the network broke the plan's timing. It outlives
// each cycle's check, because a frame can be any number of cycles late.
type lateCycles struct {
	lateBits     map[int64]uint64        // bit n%64 of entry n/64 is cycle n
	lateness     map[[2]string]*Lateness // by node and cause
	missedWindow finding                 // set only in the simulator, where no slow host can explain it
}

// overruns counts the times that something was late.
type overruns struct {
	times int64
	worst time.Duration
}

func (l *lateCycles) markLate(number int64, node, cause string, by time.Duration) {
	l.setLate(number)
	l.addLateness(node, cause, overruns{1, by})
}

func (l *lateCycles) setLate(number int64) { l.lateBits[number/64] |= 1 << (number % 64) }

func (l *lateCycles) addLateness(node, cause string, o overruns) {
	row := l.lateness[[2]string{node, cause}]
	if row == nil {
		row = &Lateness{Node: node, Cause: cause}
		l.lateness[[2]string{node, cause}] = row
	}
	row.Times += o.times
	row.Worst = max(row.Worst, o.worst)
}

func (l *lateCycles) isLate(number int64) bool { return l.lateBits[number/64]>>(number%64)&1 == 1 }

func (l *lateCycles) countLateBefore(end int64) (count int64) {
	for i, word := range l.lateBits {
		counted := min(max(0, end-64*i), 64)
		count += int64(bits.OnesCount64(word << (64 - counted)))
	}
	return count
}

func (l *lateCycles) sortedLateness() (rows []Lateness) {
	for _, row := range l.lateness {
		rows = append(rows, *row)
	}
	slices.SortFunc(rows, func(a, b Lateness) int {
		return cmp.Or(cmp.Compare(b.Times, a.Times), cmp.Compare(a.Node, b.Node), cmp.Compare(a.Cause, b.Cause))
	})
	return rows
}

func (t *taskChecker) addSent(e *record.Event) {
	window := t.Rounds[e.Round].Send
	if t.sendsEarly(e.Round) {
		window = plan.Span{From: t.lastOutputSend() - e.Early, To: window.To - e.Early}
	}
	t.timings.sendDelay = max(t.timings.sendDelay, e.At-window.To+t.run.SendDelay)
	if e.At > window.To {
		t.markLate(e.Cycle, e.Node, "sent late", e.At-window.To)
		t.noteMissedWindow(e, "send", window)
		if t.comparesClocks() && e.Cycle >= t.next {
			c := t.cycle(e.Cycle)
			c.lateSenders = append(c.lateSenders, e.Node)
		}
	}
}

// mistiming is one way in which one node found a sender's frames outside their window.
type mistiming struct {
	observer, sender, plane string
	round                   int
	kind                    record.Kind
	makesLate               bool // no known fault explains it
}

// addMistimed processes a frame that a correct node found outside its window.
func (t *taskChecker) addMistimed(e *record.Event) {
	// A frame can claim any cycle, so what counts is also who was faulty when it was seen.
	seenAt := t.start(e.Cycle) + e.At
	if t.faults.at(e.Node, seenAt) {
		return
	}
	showsClocks := e.Plane != "" && t.comparesClocks()
	stampedAhead := showsClocks && e.Timing.Transit < -t.clockSkew()     // which only looks like a stall
	if e.Cause == record.CauseStale && !t.simulated() && !stampedAhead { // no simulated plane stalls
		t.counts.StaleMessages++
		return
	}
	round := &t.Rounds[e.Round]
	name, window := "receive", round.Receive
	if e.Kind == record.Outside && round.Accept != nil {
		name, window = "accept", *round.Accept
	}
	m := mistiming{e.Node, e.Peer, e.Plane, e.Round, e.Kind, t.makesLate(e, seenAt)}
	if m.makesLate {
		t.setLate(e.Cycle)
		t.noteMissedWindow(e, name, window)
	}
	by := distanceOutside(window, e.At)
	if !showsClocks || !m.makesLate {
		t.charge(m, overruns{1, by})
		return
	}
	if entry, _ := t.limits(e.Round); round.Accept == nil && e.At > window.To && e.Timing.Entry <= entry {
		m.kind = record.Delayed // The stamp clears the sender, although this round does not go by it.
	}
	arrival := round.Send.From + e.Timing.Entry + e.Timing.Transit
	batch := (e.Cycle + int64(arrival/t.Period)) / record.BatchCycles
	if t.heldMistimings[batch] == nil {
		t.heldMistimings[batch] = map[mistiming]overruns{}
	}
	held := t.heldMistimings[batch][m]
	t.heldMistimings[batch][m] = overruns{held.times + 1, max(held.worst, by)}
}

// makesLate reports whether a mistimed frame makes its cycle late, because no known fault explains it.
func (t *taskChecker) makesLate(e *record.Event, seenAt time.Duration) bool {
	correctSender := t.correct(e.Peer, e.Cycle) && !t.faults.at(e.Peer, seenAt)
	switch {
	case e.Kind == record.Delayed: // Unless a switch wrote the stamp, a faulty sender may have forged it.
		return t.Stamped || correctSender
	case servicespec.IsGuard(e.Peer):
		// A guard forwards an output when the last replica of its quorum sends, and a faulty one chooses that time.
		return !slices.ContainsFunc(t.Replicas, func(node string) bool { return !t.correct(node, e.Cycle) })
	}
	return correctSender
}

// charge blames the sender or the network for frames that no clock explains.
func (t *taskChecker) charge(m mistiming, frames overruns) {
	node, cause := m.sender, "had frames outside their window"
	if m.kind == record.Delayed {
		node, cause = m.observer, "got frames after the network's bound"
	} else if !servicespec.IsGuard(m.sender) {
		key := evidenceKey{observer: m.observer, sender: m.sender, cause: causeUntimely, task: t.index, round: m.round}
		t.evidence.add(key, frames.times)
	}
	if m.makesLate {
		t.addLateness(node, cause, frames)
	}
}

// noteMissedWindow keeps the first frame of a simulation that missed its window.
func (t *taskChecker) noteMissedWindow(e *record.Event, name string, window plan.Span) {
	if !t.simulated() || !t.missedWindow.precededBy(e.Cycle) {
		return
	}
	frame := "a frame from " + e.Node
	if e.Peer != "" {
		frame = "a frame from " + e.Peer + " to " + e.Node
	}
	t.missedWindow = finding{e.Cycle, fmt.Sprintf("%s missed the %s window of round %d (%s, %s to %s) by %s",
		frame, name, e.Round, t.Rounds[e.Round].Kind, units.Duration(window.From), units.Duration(window.To),
		units.Duration(distanceOutside(window, e.At)))}
}

// distanceOutside returns how far a time lies outside a window.
func distanceOutside(window plan.Span, at time.Duration) time.Duration {
	return max(0, at-window.To, window.From-at)
}
