package placement

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// anySum marks a query that asks nothing of the sum.
const anySum = time.Duration(math.MaxInt64)

// A query asks for a placement within limits.
type query struct {
	limits []time.Duration // on each demand's walk
	sum    time.Duration   // limit on the sum
	budget int             // of positions
	fixed  []int           // positions that the placement must have
	least  bool            // go on to the least sum, rather than stop at the first answer
}

// A goal is what one branch of the search knows of a demand.
type goal struct {
	*demand
	limit time.Duration
	reach set           // within(limit)
	now   time.Duration // of the shortest walk over the placed positions; none if over the limit
	// via is a walk that the branch may still complete, and hope its length.
	// The branch has no shorter one.
	via   [afdx.MaxPlanes]int
	hope  time.Duration
	known bool // via and hope are set
}

func (g *goal) met() bool { return g.now <= g.limit }

// A search answers one query about the sum by branch and bound: a position is either placed,
// or closed for the rest of the branch.
type search struct {
	*solver
	query
	meter  meter
	placed []int
	answer []int
	gaveUp bool
}

// ask gives a placement that answers q, or nil. Unless decided, the allowance
// of steps ran out, and neither nil nor the least sum is proved.
func (s *solver) ask(q query, allowance int64) (answer []int, decided bool) {
	return s.askWithin(q, meter{s.steps + allowance, new(atomic.Int64)})
}

func (s *solver) askWithin(q query, m meter) (answer []int, decided bool) {
	run := search{solver: s, query: q, meter: m, placed: slices.Clone(q.fixed)}
	open := newSet(len(s.Graph.Names))
	for _, p := range s.Usable {
		if !slices.Contains(q.fixed, p) {
			open.add(p)
		}
	}
	goals := make([]goal, len(s.demands))
	for i, d := range s.demands {
		goals[i] = goal{demand: d, limit: q.limits[i], reach: d.within(q.limits[i]), now: none}
		s.steps += int64(goals[i].reach.shared(open))
	}
	// The goals with the least choice come first: they fail soonest, and pack best.
	slices.SortStableFunc(goals, func(a, b goal) int { return cmp.Compare(a.reach.shared(open), b.reach.shared(open)) })
	run.explore(goals, 0, open)
	return run.answer, !run.gaveUp
}

// explore searches every placement that adds open positions to the placed ones.
// settled is the sum over the demands that are no longer among the goals.
func (s *search) explore(inherited []goal, settled time.Duration, open set) {
	goals, settled, ok := s.measure(inherited, settled)
	if !ok {
		return
	}
	s.offer(goals, settled)
	open = slices.Clone(open)
	for s.spare() > 0 && !s.over() && s.pack(goals, open) && s.bound(goals, settled, open) {
		p := s.pick(goals, open)
		open.remove(p)
		s.placed = append(s.placed, p)
		s.explore(goals, settled, open)
		s.placed = s.placed[:len(s.placed)-1]
	}
}

func (s *search) spare() int { return s.budget - len(s.placed) }

func (s *search) over() bool {
	if s.answer != nil && !s.least {
		return true
	}
	s.gaveUp = s.gaveUp || s.meter.over(s.steps) || s.interrupted()
	return s.gaveUp
}

// measure brings each goal's present walk up to date, and leaves out the goals
// that no further position can help. It fails if one is unmet for good.
func (s *search) measure(inherited []goal, settled time.Duration) ([]goal, time.Duration, bool) {
	var goals []goal
	for _, g := range inherited {
		s.load(g.demand, s.placed, nil, min(g.limit, g.now-1))
		g.now = min(g.now, s.shortest(0, g.hope, nil))
		switch {
		case g.met() && (g.now <= g.hope || s.spare() == 0):
			settled += g.total(g.now)
		case s.spare() == 0:
			return nil, 0, false
		default:
			goals = append(goals, g)
		}
	}
	return goals, settled, true
}

// offer records the placed positions if they answer the query.
func (s *search) offer(goals []goal, sum time.Duration) {
	for i := range goals {
		if !goals[i].met() {
			return
		}
		sum += goals[i].total(goals[i].now)
	}
	if sum > s.sum {
		return
	}
	s.answer = slices.Sorted(slices.Values(s.placed))
	if s.least {
		s.sum = sum - 1
	}
}

// pick chooses the position to branch on. It takes the unmet goal with the
// least choice, or else the goal with the most to gain, and of that goal's
// hoped-for stops the one that most other goals could use.
func (s *search) pick(goals []goal, open set) int {
	var urgent *goal
	highest := int64(math.MinInt64)
	for i := range goals {
		g := &goals[i]
		urgency := math.MaxInt64 - int64(g.reach.shared(open))
		if g.met() {
			urgency = int64(g.total(g.now - g.hope))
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
			if goals[i].floor[p] <= min(goals[i].limit, goals[i].now-1) {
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
