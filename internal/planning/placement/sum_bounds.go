package placement

import (
	"slices"
	"time"
)

// packingBound reports whether the remaining budget could still meet the unmet goals. Goals
// with no open position in common each need positions of their own, so their needs add up.
// If those needs use the whole budget, all other positions are closed.
func (s *sumSearch) packingBound(goals []demandState, open positionSet) bool {
	claimed, needed := make(positionSet, len(open)), 0
	for i := range goals {
		g := &goals[i]
		if g.met() {
			continue
		}
		need := s.positionsNeeded(g)
		if need == s.budgetLeft() {
			open.intersect(g.reach)
		}
		if g.reach.countCommon(claimed) == 0 {
			claimed.addCommon(g.reach, open)
			needed += need
		}
		s.steps += int64(len(open) + len(s.placed))
		if max(need, needed) > s.budgetLeft() || g.reach.countCommon(open) < need {
			return false
		}
	}
	if needed == s.budgetLeft() {
		open.intersect(claimed)
	}
	return true
}

// positionsNeeded returns a lower bound on the number of positions that an unmet goal lacks.
func (s *sumSearch) positionsNeeded(g *demandState) int {
	need := s.Stops
	for _, p := range s.placed {
		if g.reach.has(p) {
			need--
		}
	}
	return max(need, 1)
}

// tightenBySum reports whether the query could be answered if each goal had the remaining budget
// to itself. It also tightens the goals' limits: no walk may exceed its best case by more
// than the slack that is left in the sum.
func (s *sumSearch) tightenBySum(goals []demandState, sum time.Duration, open positionSet) bool {
	for i := range goals {
		g := &goals[i]
		if !s.bestCaseStillPossible(g, open) {
			s.prepare(g.demand, s.placed, open, min(g.limit, g.current))
			g.bestCase = s.shortest(s.budgetLeft(), g.bestCase, g.via[:])
			g.hasBestCase = true
		}
		if g.bestCase > g.limit {
			return false
		}
		sum += g.total(g.bestCase)
	}
	if sum > s.sum {
		return false
	}
	for i := range goals {
		g := &goals[i]
		if slack := (s.sum - sum) / g.total(1); slack < g.limit-g.bestCase {
			g.limit = g.bestCase + slack
			g.reach = g.positionsWithin(g.limit)
		}
	}
	return true
}

// bestCaseStillPossible reports whether this branch can still complete the walk in g.via.
// That is usually so, and saves a search.
func (s *sumSearch) bestCaseStillPossible(g *demandState, open positionSet) bool {
	if !g.hasBestCase {
		return false
	}
	s.steps += int64(s.Stops)
	lacking := 0
	for _, p := range g.via[:s.Stops] {
		if open.has(p) {
			lacking++
		} else if !slices.Contains(s.placed, p) {
			return false
		}
	}
	return lacking <= s.budgetLeft()
}
