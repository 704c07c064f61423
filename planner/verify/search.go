package verify

import (
	"math"
	"slices"
)

// assumption is what the search currently assumes about a switch.
type assumption int

const (
	undecided assumption = iota
	correct
	faulty
)

// The risk of a path is the number of undecided switches on it. A path with risk 0
// delivers whatever else fails. A path through a faulty switch has lostRisk.
const lostRisk = math.MaxInt32

func (s *suspect) risk() int {
	switch {
	case s == nil || s.assumption == correct:
		return 0
	case s.assumption == faulty:
		return lostRisk
	}
	return 1
}

// addRisk adds two risks, and saturates at lostRisk.
func addRisk(a, b int) int { return int(min(lostRisk, int64(a)+int64(b))) }

// findSafestPaths finds the path of least risk to the victim, from the first and
// from the last rule of every segment.
func (graph *segmentGraph) findSafestPaths(victim string) {
	for _, s := range graph.segments {
		riskBeyond := lostRisk
		s.nextToVictim = nil
		if slices.ContainsFunc(s.end().delivers, func(c *cable) bool { return c.peer == victim }) {
			riskBeyond = 0
		}
		for _, next := range s.next {
			if next.riskFromFirst < riskBeyond {
				riskBeyond, s.nextToVictim = next.riskFromFirst, next
			}
		}
		s.riskFromLast = addRisk(riskBeyond, s.last.risk())
		s.riskFromFirst = riskBeyond
		for _, k := range s.suspects {
			s.riskFromFirst = addRisk(s.riskFromFirst, k.risk())
		}
	}
}

// firstUndecided returns the first undecided switch on the safest path from s, or nil.
func firstUndecided(s *segment) *suspect {
	for ; s != nil; s = s.nextToVictim {
		for _, k := range s.suspects {
			if k.assumption == undecided {
				return k
			}
		}
	}
	return nil
}

// property evaluates a property under the current assumptions. Either the faulty
// switches alone break it; or it holds whatever the undecided ones do, and branchOn
// is nil; or it depends on the undecided switch branchOn, and perhaps on others.
type property func() (broken bool, branchOn *suspect)

// findFaultySet looks for at most g faulty switches that break the property. It tries
// both assumptions for every switch that the property names, so it misses no set.
// On success the set is minimal, and the graph's paths are those under that set.
func (graph *segmentGraph) findFaultySet(g int, q property) (names []string, found bool) {
	for _, s := range graph.suspects {
		s.assumption = undecided
	}
	if !branch(g, q) {
		return nil, false
	}
	for _, s := range graph.suspects {
		if s.assumption != faulty {
			continue
		}
		s.assumption = correct
		if broken, _ := q(); !broken {
			s.assumption = faulty
			names = append(names, s.name)
		}
	}
	q()
	slices.Sort(names)
	return names, true
}

// branch reports whether at most g more faulty switches can break the property.
func branch(g int, q property) bool {
	broken, branchOn := q()
	if broken || branchOn == nil || g == 0 {
		return broken
	}
	branchOn.assumption = faulty
	if branch(g-1, q) {
		return true
	}
	branchOn.assumption = correct
	if branch(g, q) {
		return true
	}
	branchOn.assumption = undecided
	return false
}
