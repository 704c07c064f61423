package checker

import (
	"maps"
	"slices"
	"strings"
	"time"
)

// clockHistory is what the cycles of one task have shown of the clocks so far.
type clockHistory struct {
	disputes map[clockPair]*dispute
	lagging  map[lag]*lagHistory
}

// dispute sums up the conflicts of two clocks.
type dispute struct {
	most      time.Duration
	lastCycle int64
	// weights holds the conflicts' sizes in seconds, summed by the odd clock, or under "". A clock that is
	// slewed back spends long in conflicts that are too small to decide, and those weigh little.
	weights map[string]float64
	cycles  map[witness]int64
}

// oddClock returns the clock that has over half of the weight, or "".
func (d *dispute) oddClock(pair clockPair) string {
	first, second, neither := d.weights[pair.first], d.weights[pair.second], d.weights[""]
	switch {
	case first > second+neither:
		return pair.first
	case second > first+neither:
		return pair.second
	}
	return ""
}

// lagCycles is how many cycles in a row a node must lag before its clock is in question. A stall is shorter.
const lagCycles = 4

type lagHistory struct {
	streak, lastSeen int64
	least            time.Duration // of the current streak
	// most is the greatest lag that has lasted for lagCycles, and lastCycle the end of the latest such streak.
	most      time.Duration
	lastCycle int64
}

func isSwitch(clock string) bool { return strings.Contains(clock, "@") }

// compareClocks adds a cycle's readings to the history.
func (t *taskChecker) compareClocks(c *cycle, number int64) {
	if len(c.readings) == 0 {
		return
	}
	all := t.comparisons(c.readings)
	conflicts := conflictsAmong(all, t.clockSkew())
	for pair, found := range conflicts {
		d := t.clocks.disputes[pair]
		if d == nil {
			d = &dispute{weights: map[string]float64{}, cycles: map[witness]int64{}}
			t.clocks.disputes[pair] = d
		}
		d.most = max(d.most, found.by)
		d.lastCycle = number
		d.weights[oddClock(pair, conflicts, all)] += found.by.Seconds()
		for w := range found.witnesses {
			d.cycles[w]++
		}
	}
	for l, by := range t.lags(c.readings) {
		if by > 0 && !slices.Contains(c.lateSenders, l.node) {
			t.clocks.addLag(l, by, number)
		}
	}
}

func (h *clockHistory) addLag(l lag, by time.Duration, number int64) {
	seen := h.lagging[l]
	if seen == nil {
		seen = &lagHistory{}
		h.lagging[l] = seen
	}
	if seen.streak == 0 || seen.lastSeen != number-1 {
		seen.streak = 0
		seen.least = by
	}
	seen.streak++
	seen.lastSeen = number
	seen.least = min(seen.least, by)
	if seen.streak >= lagCycles {
		seen.most = max(seen.most, seen.least)
		seen.lastCycle = number
	}
}

// clockStanding says which clocks cannot be relied on.
type clockStanding struct {
	wrong map[string]bool
	// disputed holds both clocks of each conflict that no wrong clock explains.
	disputed map[string]bool
	// maybeAhead holds the receivers that lag.
	maybeAhead map[string]bool
}

func (s clockStanding) doubts(clock string) bool { return s.wrong[clock] || s.disputed[clock] }

// clocksSince returns the standing of the clocks, from a cycle to the last that has been checked.
func (t *taskChecker) clocksSince(cycle int64) (s clockStanding) {
	if len(t.clocks.disputes)+len(t.clocks.lagging) == 0 {
		return s
	}
	s = clockStanding{map[string]bool{}, map[string]bool{}, map[string]bool{}}
	recent := maps.Clone(t.clocks.disputes)
	maps.DeleteFunc(recent, func(_ clockPair, d *dispute) bool {
		return d.lastCycle+int64(d.most/t.Period)+2 < cycle // a wrong clock numbers the cycles differently
	})
	for pair, d := range recent {
		if odd := d.oddClock(pair); odd != "" {
			s.wrong[odd] = true
		}
	}
	for pair := range recent {
		if !s.wrong[pair.first] && !s.wrong[pair.second] {
			s.disputed[pair.first] = true
			s.disputed[pair.second] = true
		}
	}
	for l, seen := range t.clocks.lagging {
		if l.receives && seen.most > 0 && seen.lastCycle+2 >= cycle {
			s.maybeAhead[l.node] = true
		}
	}
	return s
}
