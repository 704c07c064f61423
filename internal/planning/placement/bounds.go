package placement

import (
	"slices"
	"time"
)

// pack reports whether the budget can still meet the unmet goals. Goals with no
// open position in common each need positions of their own, so their needs add
// up. Where they take the whole budget, all other positions are closed.
func (s *search) pack(goals []goal, open set) bool {
	claimed, needed := make(set, len(open)), 0
	for i := range goals {
		g := &goals[i]
		if g.met() {
			continue
		}
		need := s.need(g)
		if need == s.spare() {
			open.keep(g.reach)
		}
		if g.reach.shared(claimed) == 0 {
			claimed.addShared(g.reach, open)
			needed += need
		}
		s.steps += int64(len(open) + len(s.placed))
		if max(need, needed) > s.spare() || g.reach.shared(open) < need {
			return false
		}
	}
	if needed == s.spare() {
		open.keep(claimed)
	}
	return true
}

// need is a lower bound on the positions that an unmet goal still lacks.
func (s *search) need(g *goal) int {
	need := s.Stops
	for _, p := range s.placed {
		if g.reach.has(p) {
			need--
		}
	}
	return max(need, 1)
}

// bound reports whether the query could be answered if each goal had the rest
// of the budget to itself. No goal can exceed its hope by more than the sum then
// has to spare, which tightens the limits.
func (s *search) bound(goals []goal, sum time.Duration, open set) bool {
	for i := range goals {
		g := &goals[i]
		if !s.possible(g, open) {
			s.load(g.demand, s.placed, open, min(g.limit, g.now))
			g.hope = s.shortest(s.spare(), g.hope, g.via[:])
			g.known = true
		}
		if g.hope > g.limit {
			return false
		}
		sum += g.total(g.hope)
	}
	if sum > s.sum {
		return false
	}
	for i := range goals {
		g := &goals[i]
		if slack := (s.sum - sum) / g.total(1); slack < g.limit-g.hope {
			g.limit = g.hope + slack
			g.reach = g.within(g.limit)
		}
	}
	return true
}

// possible reports whether the branch can still complete the goal's walk. It
// mostly can, which saves a search.
func (s *search) possible(g *goal, open set) bool {
	if !g.known {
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
	return lacking <= s.spare()
}
