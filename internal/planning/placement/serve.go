package placement

import (
	"cmp"
	"iter"
	"slices"
	"time"
)

// serve gives a placement that keeps the query's limits, whatever its sum, or
// nil. Unless decided, the allowance ran out and nil is not proved.
//
// A few demands settle most queries, so the search sees only those that have
// been critical. When its answer fails another, that one becomes critical too.
func (s *solver) serve(q query, allowance int64) (answer []int, decided bool) {
	until, start := s.steps+allowance, q.fixed
	for {
		answer, decided = s.cover(q, start, until-s.steps)
		if answer == nil {
			if len(start) == len(q.fixed) {
				return nil, decided
			}
			start = q.fixed
			continue
		}
		missed := s.mostMissed(q, answer)
		if missed < 0 {
			return answer, true
		}
		s.demands[missed].layHeads(s.Problem)
		s.critical = append(s.critical, missed)
		// Adding to the answer is much quicker than starting again.
		if start = answer; len(answer) == q.budget {
			start = q.fixed
		}
	}
}

// mostMissed is the demand whose walk is the farthest over its limit, or -1.
func (s *solver) mostMissed(q query, positions []int) int {
	missed, most := -1, time.Duration(0)
	for i, d := range s.demands {
		s.load(d, positions, nil, unlimited)
		if length := s.shortest(0, q.limits[i], nil); length > q.limits[i] {
			// Among about equal ones, that with the longest way has the least choice.
			if excess := length - q.limits[i] + d.floor[d.ranked[0]]/16; excess > most {
				missed, most = i, excess
			}
		}
	}
	return missed
}

func (s *solver) newCover(budget int) *cover {
	return &cover{delay: s.Graph.Delay, stops: s.Stops, budget: budget,
		sketch: slices.Repeat(sketch{blank}, s.Stops), score: make([]int64, len(s.Graph.Names))}
}

// cover serves the critical demands with the placed positions and more.
func (s *solver) cover(q query, placed []int, allowance int64) (answer []int, decided bool) {
	c, n := s.newCover(q.budget), s.root(q)
	if len(placed) > len(q.fixed) {
		allowance = min(allowance, firstAllowance/4)
	} else if allowance > firstAllowance {
		c.beneath = c.inferiors(n)
	}
	for _, p := range placed {
		child := new(node)
		if !c.place(n, p, child) {
			s.steps += c.steps
			return nil, true
		}
		n = child
	}
	return s.relay(s.jobs(c, n), allowance)
}

func (s *solver) root(q query) *node {
	n := &node{open: newSet(len(s.Graph.Names))}
	for _, p := range s.Usable {
		n.open.add(p)
	}
	for _, i := range s.critical {
		w := want{demand: s.demands[i], limit: q.limits[i], weight: firstWeight}
		w.width = len(n.open)
		w.levels = append(make([]uint64, (s.Stops-1)*w.width), w.within(w.limit)...)
		s.steps += int64(len(s.Usable))
		n.wants = append(n.wants, w)
	}
	slices.SortStableFunc(n.wants, func(a, b want) int {
		return cmp.Compare(a.by(s.Stops-1).shared(n.open), b.by(s.Stops-1).shared(n.open))
	})
	return n
}

// jobs cuts the search below root into its branches two positions down. Each
// job is also charged the steps that it took to get there.
func (s *solver) jobs(c *cover, root *node) iter.Seq[job] {
	return func(yield func(job) bool) {
		hand := func(n *node) bool {
			before := c.steps
			c.steps = 0
			return yield(func(m meter) ([]int, int64) {
				if n == nil {
					return nil, before
				}
				own := s.newCover(c.budget)
				own.steps, own.beneath = before, c.beneath
				answer := own.search(n, m)
				return answer, own.steps
			})
		}
		var split func(n *node, depth int) bool
		split = func(n *node, depth int) bool {
			if depth == 0 || len(n.wants) == 0 {
				return hand(n)
			}
			for p, ok := c.branch(n); ok; p, ok = c.branch(n) {
				if child := new(node); c.descend(n, p, child) && !split(child, depth-1) {
					return false
				}
			}
			return hand(nil)
		}
		split(root, 2)
	}
}
