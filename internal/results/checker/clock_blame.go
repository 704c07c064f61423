package checker

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// The causes of lateness that lie with clocks.
const (
	lateByClock   = "its clock put frames outside their window"
	lateByEither  = "one of the two clocks put frames outside their window"
	lateByLagging = "got all frames late, or its clock was ahead"
)

// clocksBehind returns the two clocks by which a frame was found to be mistimed.
func (t *taskChecker) clocksBehind(m mistiming) clockPair {
	switch {
	case t.Rounds[m.round].Accept == nil:
		return clockPair{m.sender, m.observer}
	case m.kind == record.Delayed:
		return clockPair{t.entrySwitch(m.sender, m.plane), m.observer}
	}
	return clockPair{m.sender, t.entrySwitch(m.sender, m.plane)}
}

// clockToBlame returns whose clock explains a mistimed frame and how, or "" if none does.
func (t *taskChecker) clockToBlame(m mistiming, s clockStanding) (name, cause string) {
	switch pair := t.clocksBehind(m); {
	case s.wrong[pair.first]:
		return pair.first, lateByClock
	case s.wrong[pair.second]:
		return pair.second, lateByClock
	case s.disputed[pair.first] && s.disputed[pair.second] && pair.first != pair.second:
		return pair.first + " or " + pair.second, lateByEither
	case s.maybeAhead[pair.second]:
		return pair.second, lateByLagging
	}
	return "", ""
}

// chargeBatches decides who is to blame for the frames that were held until a batch had been checked.
func (t *taskChecker) chargeBatches(through int64) {
	for batch, held := range t.heldMistimings {
		if batch > through {
			continue
		}
		standing := t.clocksSince(batch * record.BatchCycles)
		for m, frames := range held {
			if name, cause := t.clockToBlame(m, standing); name != "" {
				t.addLateness(name, cause, frames)
			} else {
				t.charge(m, frames)
			}
		}
		delete(t.heldMistimings, batch)
	}
}

// clocksExplain reports whether a clock can have made a Noticed event accuse the wrong party.
func (t *taskChecker) clocksExplain(e *record.Event) bool {
	s := t.clocksSince(e.Cycle - e.Cycle%record.BatchCycles)
	switch {
	case s.doubts(e.Node) || s.maybeAhead[e.Node]:
		return true
	case e.Cause == record.CausePlane:
		return s.doubts(e.Peer) // Its frames may be in time on one plane only.
	case e.Cause != record.CauseSilent || s.wrong[e.Peer]:
		return false
	case s.disputed[e.Peer]:
		return true
	case t.Rounds[e.Round].Accept == nil || len(s.wrong) == 0:
		return false
	}
	for _, plane := range t.layout.PlanesOf(e.Peer).Names() { // One plane is enough for a sender to be heard.
		if !s.doubts(t.entrySwitch(e.Peer, plane)) {
			return false
		}
	}
	return true
}

// chargeClocks adds the evidence against each wrong clock.
func (c *Checker) chargeClocks() {
	for _, t := range c.tasks {
		t.chargeBatches(record.Forever)
		for pair, d := range t.clocks.disputes {
			odd := d.oddClock(pair)
			if odd == "" {
				continue
			}
			for w, cycles := range d.cycles {
				key := evidenceKey{observer: w.node, sender: odd, cause: causeClock, task: t.index, round: w.round}
				c.evidence[key] = max(c.evidence[key], cycles)
			}
		}
	}
	if !c.hasDisputes() { // The records have no readings, so the stamp may as well be wrong as the sender.
		maps.DeleteFunc(c.evidence, func(k evidenceKey, _ int64) bool {
			return k.cause == causeUntimely && c.timings.stampInDoubt[k.sender]
		})
	}
}

func (c *Checker) hasDisputes() bool {
	return slices.ContainsFunc(c.tasks, func(t *taskChecker) bool { return len(t.clocks.disputes) > 0 })
}

// otherCause says what has the same effect as the node's clock.
func (l lag) otherCause() string {
	if l.receives {
		return "a delay in receiving"
	}
	return "a delay in sending"
}

// skewedClocks returns how far each clock was beyond clock_skew, by its name and what may be at fault instead.
func (c *Checker) skewedClocks(unconfirmed []Suspect) map[clockPair]time.Duration {
	skewed := map[clockPair]time.Duration{}
	if !c.hasDisputes() {
		maps.Copy(skewed, c.timings.unexplained)
	}
	note := func(row clockPair, by time.Duration) { skewed[row] = max(skewed[row], by) }
	witnesses := map[string]string{}
	for _, s := range unconfirmed {
		if s.Evidence == evidenceText[causeClock] {
			witnesses[s.Name] = "the word of " + strings.Join(s.Witnesses, ", ")
		}
	}
	wrong := map[string]bool{}
	for _, t := range c.tasks {
		for pair, d := range t.clocks.disputes {
			if odd := d.oddClock(pair); odd != "" {
				wrong[odd] = true
				note(clockPair{odd, witnesses[odd]}, d.most)
			}
		}
	}
	for _, t := range c.tasks {
		for pair, d := range t.clocks.disputes {
			if !wrong[pair.first] && !wrong[pair.second] {
				note(pair, d.most)
			}
		}
		for l, seen := range t.clocks.lagging {
			if seen.most > 0 && !wrong[l.node] {
				note(clockPair{l.node, l.otherCause()}, seen.most)
			}
		}
	}
	return skewed
}
