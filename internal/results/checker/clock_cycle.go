package checker

import (
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
)

// comparison is a reading of one clock, and a later reading of another, both taken from one frame.
type comparison struct {
	clockPair
	elapsed time.Duration // the second reading minus the first, which is a delay plus the clocks' offset
	most    time.Duration // the plan's limit on elapsed
	witness witness
}

// clockPair names two clocks by their nodes or switches.
type clockPair struct{ first, second string }

// opposite returns the pair's other clock, or "" if the clock is not in the pair.
func (p clockPair) opposite(clock string) string {
	switch clock {
	case p.first:
		return p.second
	case p.second:
		return p.first
	}
	return ""
}

// witness is a node that received a frame in a round.
type witness struct {
	node  string
	round int
}

// entrySwitch returns the switch that stamps a sender's frames on a plane.
func (s *shared) entrySwitch(sender, plane string) string { return s.layout.SwitchOn(sender, plane) }

// entryPositions names the positions of a sender's switches, for a message.
func (s *shared) entryPositions(sender string) string {
	var positions []string
	for plane := range s.topo.Network.Planes {
		if at := s.layout.PositionOf(sender, plane); at != "" {
			positions = insertSorted(positions, at)
		}
	}
	return strings.Join(positions, " or ")
}

// limits returns the most that a round's frames may seem to take, from the scheduled send to
// the stamp, and from there to the arrival.
func (t *taskChecker) limits(round int) (entry, transit time.Duration) {
	r := &t.Rounds[round]
	return r.Send.To - r.Send.From + t.clockSkew(), r.Receive.To - r.Send.To
}

// comparisons returns what a cycle's readings show.
func (t *taskChecker) comparisons(readings []record.Event) (all []comparison) {
	for i := range readings {
		e := &readings[i]
		stamper := t.entrySwitch(e.Peer, e.Plane)
		entry, transit := t.limits(e.Round)
		add := func(first, second string, elapsed, most time.Duration) {
			all = append(all, comparison{clockPair{first, second}, elapsed, most, witness{e.Node, e.Round}})
		}
		add(stamper, e.Node, e.Timing.Transit, transit)
		if servicespec.IsGuard(e.Peer) { // It has its switch's clock, and no scheduled send.
			continue
		}
		add(e.Peer, stamper, e.Timing.Entry, entry)
		if e.Peer != e.Node {
			add(e.Peer, e.Node, e.Timing.Entry+e.Timing.Transit, entry+transit)
		}
	}
	return all
}

// conflict is the proof that the first clock of a pair was ahead of the second, by over clock_skew.
// No delay can explain a reading that is earlier than the one before it.
type conflict struct {
	by        time.Duration
	witnesses map[witness]bool
}

func conflictsAmong(all []comparison, skew time.Duration) map[clockPair]*conflict {
	conflicts := map[clockPair]*conflict{}
	for _, c := range all {
		if c.elapsed >= -skew {
			continue
		}
		found := conflicts[c.clockPair]
		if found == nil {
			found = &conflict{witnesses: map[witness]bool{}}
			conflicts[c.clockPair] = found
		}
		found.by = max(found.by, -c.elapsed)
		found.witnesses[c.witness] = true
	}
	return conflicts
}

// oddClock returns which clock of a conflict differs from the others, or "" if the cycle does not show that.
// Unless a switch stands out, each is grouped with those that agree with it, and the odd one's group is
// at most half of the other's.
func oddClock(pair clockPair, conflicts map[clockPair]*conflict, all []comparison) string {
	for _, clock := range []string{pair.first, pair.second} {
		if isSwitch(clock) && explainsAll(clock, conflicts, all) {
			return clock
		}
	}
	by := conflicts[pair].by
	first, second := agreeingWith(pair.first, all, by/2), agreeingWith(pair.second, all, by/2)
	switch {
	case 2*len(first) <= len(second) && isProvedOdd(pair.first, conflicts):
		return pair.first
	case 2*len(second) <= len(first) && isProvedOdd(pair.second, conflicts):
		return pair.second
	}
	return ""
}

// agreeingWith returns a clock and those that agree with it, directly or through others. Two clocks
// agree if a frame shows them to be within the tolerance, and within the plan's limit.
func agreeingWith(clock string, all []comparison, tolerance time.Duration) map[string]bool {
	group := map[string]bool{clock: true}
	for size := 0; size < len(group); {
		size = len(group)
		for _, c := range all {
			if -tolerance < c.elapsed && c.elapsed < min(tolerance, c.most) && group[c.first] != group[c.second] {
				group[c.first] = true
				group[c.second] = true
			}
		}
	}
	return group
}

// isProvedOdd reports whether a clock may be blamed. Delays alone can leave a node without a group,
// so it must also be in conflict with two others.
func isProvedOdd(clock string, conflicts map[clockPair]*conflict) bool {
	return isSwitch(clock) || len(opponents(clock, conflicts)) >= 2
}

// explainsAll reports whether a switch is in conflict with two nodes or more, each of which has been
// compared with another switch and is in no other conflict. That holds even if the delays are long.
func explainsAll(stamper string, conflicts map[clockPair]*conflict, all []comparison) bool {
	nodes := opponents(stamper, conflicts)
	for node := range nodes {
		meetsAnother := slices.ContainsFunc(all, func(c comparison) bool {
			other := c.opposite(node)
			return other != stamper && isSwitch(other)
		})
		if !meetsAnother || len(opponents(node, conflicts)) > 1 {
			return false
		}
	}
	return len(nodes) >= 2
}

// opponents returns the clocks that are in conflict with one.
func opponents(clock string, conflicts map[clockPair]*conflict) map[string]bool {
	others := map[string]bool{}
	for pair := range conflicts {
		if other := pair.opposite(clock); other != "" {
			others[other] = true
		}
	}
	return others
}

// lags returns by how much all of a node's frames of a cycle exceeded their limit: those that it sent
// at their entry, or those that it received on their way. A sender whose clock is behind looks like that,
// and so does a receiver whose clock is ahead. Neither causes a conflict, since a delay has the same effect.
func (t *taskChecker) lags(readings []record.Event) map[lag]time.Duration {
	skew := t.clockSkew()
	excess := map[lag]time.Duration{}
	note := func(l lag, by time.Duration, otherHalfFits bool) {
		if !otherHalfFits {
			by = 0
		}
		if least, known := excess[l]; !known || by < least {
			excess[l] = by
		}
	}
	for i := range readings {
		e := &readings[i]
		entry, transit := t.limits(e.Round)
		note(lag{node: e.Node, receives: true}, e.Timing.Transit-transit, e.Timing.Entry >= -skew)
		if !servicespec.IsGuard(e.Peer) {
			note(lag{node: e.Peer}, e.Timing.Entry-entry, e.Timing.Transit >= -skew)
		}
	}
	return excess
}

// lag identifies a node as a sender, or as a receiver.
type lag struct {
	node     string
	receives bool
}
