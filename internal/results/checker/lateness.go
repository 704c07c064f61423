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

func (l *lateCycles) markLate(number int64, node, cause string, by time.Duration) {
	l.lateBits[number/64] |= 1 << (number % 64)
	row := l.lateness[[2]string{node, cause}]
	if row == nil {
		row = &Lateness{Node: node, Cause: cause}
		l.lateness[[2]string{node, cause}] = row
	}
	row.Times++
	row.Worst = max(row.Worst, by)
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
	}
}

// addMistimed processes a frame that a correct node found outside its window.
func (t *taskChecker) addMistimed(e *record.Event) {
	// A frame can claim any cycle, so what counts is also who was faulty when it was seen.
	seenAt := t.start(e.Cycle) + e.At
	if t.faults.at(e.Node, seenAt) {
		return
	}
	if e.Cause == record.CauseStale && !t.simulated() { // no simulated plane stalls
		t.counts.StaleMessages++
		return
	}
	correctSender := t.correct(e.Peer, e.Cycle) && !t.faults.at(e.Peer, seenAt)
	round := &t.Rounds[e.Round]
	if e.Kind == record.Delayed {
		// Unless a switch wrote the stamp, a faulty sender may have forged it.
		if t.Stamped || correctSender {
			t.markLate(e.Cycle, e.Node, "got frames after the network's bound", distanceOutside(round.Receive, e.At))
			t.noteMissedWindow(e, "receive", round.Receive)
		}
		return
	}
	if servicespec.IsGuard(e.Peer) {
		// A guard forwards an output when the last replica of its quorum sends, and a faulty one chooses that time.
		correctSender = !slices.ContainsFunc(t.Replicas, func(node string) bool { return !t.correct(node, e.Cycle) })
	} else {
		t.evidence.add(keyOf(e, causeUntimely), 1)
	}
	if !correctSender {
		return
	}
	name, window := "receive", round.Receive
	if round.Accept != nil {
		name, window = "accept", *round.Accept
	}
	t.markLate(e.Cycle, e.Peer, "had frames outside their window", distanceOutside(window, e.At))
	t.noteMissedWindow(e, name, window)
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
