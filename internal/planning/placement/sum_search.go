package placement

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// anySum is the sum limit of a query that does not constrain the sum.
const anySum = time.Duration(math.MaxInt64)

// A query asks for a placement within limits. A search for it gets an allowance: a number of steps.
type query struct {
	limits      []time.Duration // maximum length of each demand's walk
	sum         time.Duration   // maximum sum of all walks
	budget      int             // maximum number of positions
	fixed       []int           // positions that the placement must include
	minimizeSum bool            // continue to the smallest sum, rather than stop at the first answer
}

// A demandState is the state of one demand in one branch of a sumSearch.
type demandState struct {
	*demand
	limit   time.Duration
	reach   positionSet   // positionsWithin(limit)
	current time.Duration // length of the shortest walk over the placed positions; noWalk if over the limit
	// via is the shortest walk that the branch may still complete, and bestCase is its length.
	via         [afdx.MaxPlanes]int
	bestCase    time.Duration
	hasBestCase bool // via and bestCase are set
}

func (g *demandState) met() bool { return g.current <= g.limit }

// A sumSearch answers one query that limits the sum. It uses branch and bound: a position is
// either placed, or closed for the rest of the branch.
type sumSearch struct {
	*solver
	query
	stepMeter stepMeter
	placed    []int
	answer    []int
	gaveUp    bool
}

// searchSum returns a placement that answers q, or nil. If decided is false, the allowance
// of steps ran out, so neither a nil answer nor the minimality of the sum is proved.
func (s *solver) searchSum(q query, allowance int64) (answer []int, decided bool) {
	return s.searchSumMetered(q, stepMeter{s.steps + allowance, new(atomic.Int64)})
}

func (s *solver) searchSumMetered(q query, m stepMeter) (answer []int, decided bool) {
	run := sumSearch{solver: s, query: q, stepMeter: m, placed: slices.Clone(q.fixed)}
	open := newPositionSet(s.positions())
	for _, p := range s.Usable {
		if !slices.Contains(q.fixed, p) {
			open.add(p)
		}
	}
	goals := make([]demandState, len(s.demands))
	for i, d := range s.demands {
		goals[i] = demandState{demand: d, limit: q.limits[i], reach: d.positionsWithin(q.limits[i]), current: noWalk}
		s.steps += int64(goals[i].reach.countCommon(open))
	}
	// Goals with the fewest choices come first: they fail soonest, and give the best packing bound.
	slices.SortStableFunc(goals, func(a, b demandState) int {
		return cmp.Compare(a.reach.countCommon(open), b.reach.countCommon(open))
	})
	run.explore(goals, 0, open)
	return run.answer, !run.gaveUp
}

// explore searches every placement that adds open positions to the placed ones.
// settled is the sum over the demands that are no longer among the goals.
func (s *sumSearch) explore(inherited []demandState, settled time.Duration, open positionSet) {
	goals, settled, ok := s.updateGoals(inherited, settled)
	if !ok {
		return
	}
	s.recordAnswer(goals, settled)
	open = slices.Clone(open)
	for s.budgetLeft() > 0 && !s.shouldStop() && s.packingBound(goals, open) && s.tightenBySum(goals, settled, open) {
		p := s.pickPosition(goals, open)
		open.remove(p)
		s.placed = append(s.placed, p)
		s.explore(goals, settled, open)
		s.placed = s.placed[:len(s.placed)-1]
	}
}

func (s *sumSearch) budgetLeft() int { return s.budget - len(s.placed) }

func (s *sumSearch) shouldStop() bool {
	if s.answer != nil && !s.minimizeSum {
		return true
	}
	s.gaveUp = s.gaveUp || s.stepMeter.exceeded(s.steps) || s.reportAndCheckCancelled()
	return s.gaveUp
}

// updateGoals recomputes each goal's current walk, and drops the goals that no further
// position can improve. It returns false if a goal can no longer be met.
func (s *sumSearch) updateGoals(inherited []demandState, settled time.Duration) ([]demandState, time.Duration, bool) {
	var goals []demandState
	for _, g := range inherited {
		s.prepare(g.demand, s.placed, nil, min(g.limit, g.current-1))
		g.current = min(g.current, s.shortest(0, g.bestCase, nil))
		switch {
		case g.met() && (g.current <= g.bestCase || s.budgetLeft() == 0):
			settled += g.total(g.current)
		case s.budgetLeft() == 0:
			return nil, 0, false
		default:
			goals = append(goals, g)
		}
	}
	return goals, settled, true
}

// recordAnswer records the placed positions if they answer the query.
func (s *sumSearch) recordAnswer(goals []demandState, sum time.Duration) {
	for i := range goals {
		if !goals[i].met() {
			return
		}
		sum += goals[i].total(goals[i].current)
	}
	if sum > s.sum {
		return
	}
	s.answer = slices.Sorted(slices.Values(s.placed))
	if s.minimizeSum {
		s.sum = sum - 1
	}
}

// pickPosition chooses the position to branch on. It takes the unmet goal with the fewest
// choices, or else the goal that can improve the most. Among the stops of that goal's
// best-case walk, it picks the one that the most goals could use.
func (s *sumSearch) pickPosition(goals []demandState, open positionSet) int {
	var urgent *demandState
	highest := int64(math.MinInt64)
	for i := range goals {
		g := &goals[i]
		urgency := math.MaxInt64 - int64(g.reach.countCommon(open))
		if g.met() {
			urgency = int64(g.total(g.current - g.bestCase))
		}
		if urgency > highest {
			urgent, highest = g, urgency
		}
	}
	choice, most := -1, -1
	for _, p := range urgent.via[:s.Stops] {
		if !open.has(p) {
			continue
		}
		users := 0
		for i := range goals {
			if goals[i].minWalkVia[p] <= min(goals[i].limit, goals[i].current-1) {
				users++
			}
		}
		if users > most {
			choice, most = p, users
		}
	}
	s.steps += int64(len(goals) * (s.Stops + len(open)))
	return choice
}
