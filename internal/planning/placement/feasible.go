package placement

import (
	"cmp"
	"iter"
	"slices"
	"time"
)

// findFeasible returns a placement that meets the query's limits, whatever its sum, or nil.
// If decided is false, the allowance ran out, so a nil answer is not proved.
//
// A few demands decide most queries, so the search considers only the critical demands. When
// its answer violates the limit of another demand, that demand becomes critical too.
func (s *solver) findFeasible(q query, allowance int64) (answer []int, decided bool) {
	until, start := s.steps+allowance, q.fixed
	for {
		answer, decided = s.coverCritical(q, start, until-s.steps)
		if answer == nil {
			if len(start) == len(q.fixed) {
				return nil, decided
			}
			start = q.fixed
			continue
		}
		violated := s.mostViolated(q, answer)
		if violated < 0 {
			return answer, true
		}
		s.demands[violated].computeHeads(s.Problem)
		s.critical = append(s.critical, violated)
		// Adding to the answer is much quicker than starting again.
		if start = answer; len(answer) == q.budget {
			start = q.fixed
		}
	}
}

// mostViolated returns the index of the demand whose walk exceeds its limit the most, or -1.
func (s *solver) mostViolated(q query, positions []int) int {
	violated, most := -1, time.Duration(0)
	for i, d := range s.demands {
		s.prepare(d, positions, nil, unlimited)
		if length := s.shortest(0, q.limits[i], nil); length > q.limits[i] {
			// The last term prefers longer walks among near ties, because they have fewer choices.
			if excess := length - q.limits[i] + d.minWalkVia[d.ranked[0]]/16; excess > most {
				violated, most = i, excess
			}
		}
	}
	return violated
}

func (s *solver) newCoverSearch(budget int) *coverSearch {
	return &coverSearch{
		stops: s.Stops, budget: budget,
		partialWalk: slices.Repeat(partialWalk{unknownStop}, s.Stops), score: make([]int64, s.positions()),
	}
}

// coverCritical extends the placed positions until all critical demands are within their limits.
func (s *solver) coverCritical(q query, placed []int, allowance int64) (answer []int, decided bool) {
	c, n := s.newCoverSearch(q.budget), s.rootNode(q)
	if len(placed) > len(q.fixed) {
		allowance = min(allowance, firstAllowance/4)
	} else if allowance > firstAllowance {
		c.dominated = c.dominatedPositions(n)
	}
	for _, p := range placed {
		child := new(coverNode)
		if !c.place(n, p, child) {
			s.steps += c.steps
			return nil, true
		}
		n = child
	}
	return s.runJobs(s.splitIntoJobs(c, n), allowance)
}

func (s *solver) rootNode(q query) *coverNode {
	n := &coverNode{open: newPositionSet(s.positions())}
	for _, p := range s.Usable {
		n.open.add(p)
	}
	for _, i := range s.critical {
		w := unmetDemand{demand: s.demands[i], limit: q.limits[i], weight: initialWeight}
		w.width = len(n.open)
		w.levels = append(make([]uint64, (s.Stops-1)*w.width), w.positionsWithin(w.limit)...)
		s.steps += int64(len(s.Usable))
		n.unmet = append(n.unmet, w)
	}
	slices.SortStableFunc(n.unmet, func(a, b unmetDemand) int {
		return cmp.Compare(a.candidates(s.Stops-1).countCommon(n.open), b.candidates(s.Stops-1).countCommon(n.open))
	})
	return n
}

// splitIntoJobs makes one job for each subtree two levels below root. Each job is also
// charged the steps that were spent to reach its subtree.
func (s *solver) splitIntoJobs(c *coverSearch, root *coverNode) iter.Seq[job] {
	return func(yield func(job) bool) {
		yieldJob := func(n *coverNode) bool {
			before := c.steps
			c.steps = 0
			return yield(func(m stepMeter) ([]int, int64) {
				if n == nil {
					return nil, before
				}
				own := s.newCoverSearch(c.budget)
				own.steps, own.dominated = before, c.dominated
				answer := own.search(n, m)
				return answer, own.steps
			})
		}
		var split func(n *coverNode, depth int) bool
		split = func(n *coverNode, depth int) bool {
			if depth == 0 || len(n.unmet) == 0 {
				return yieldJob(n)
			}
			for p, ok := c.branch(n); ok; p, ok = c.branch(n) {
				if child := new(coverNode); c.descend(n, p, child) && !split(child, depth-1) {
					return false
				}
			}
			return yieldJob(nil)
		}
		split(root, 2)
	}
}
