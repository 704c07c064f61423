package placement

import (
	"iter"
	"slices"
)

func (s *solver) leastSum() {
	s.aim = "the least sum of latencies"
	until := s.steps + s.left() - s.left()/4
	if len(s.best) == s.Budget {
		s.swap(s.steps + s.left()/2)
	}
	_, decided := s.try(s.lowerSum(), min(until-s.steps, s.StepLimit/4))
	s.report(!decided)
}

func (s *solver) lowerSum() query {
	q := s.within(s.longest)
	q.sum, q.least = s.total-1, true
	return q
}

// swap moves one position at a time while that lowers the sum. A full search
// that is cut short never revisits its first choices, and one that starts from a
// good placement prunes more.
func (s *solver) swap(until int64) {
	for first := 0; ; first++ {
		answer, _ := s.relay(s.moves(first), until-s.steps)
		if answer == nil {
			return
		}
		moved := slices.IndexFunc(s.best, func(p int) bool { return !slices.Contains(answer, p) })
		first = max(moved, 0)
		s.adopt(answer)
	}
}

// moves has a job for each position of the best placement, from that index round.
func (s *solver) moves(first int) iter.Seq[job] {
	return func(yield func(job) bool) {
		for i := range s.best {
			at := (first + i) % len(s.best)
			if slices.Contains(s.Installed, s.best[at]) {
				continue
			}
			q := s.lowerSum()
			q.budget, q.fixed = len(s.best), slices.Delete(slices.Clone(s.best), at, at+1)
			own := &solver{Problem: s.Problem, walker: newWalker(s.Problem), ctx: s.ctx, demands: s.demands}
			if !yield(func(m meter) ([]int, int64) {
				answer, _ := own.askWithin(q, m)
				return answer, own.steps
			}) {
				return
			}
		}
	}
}

func (s *solver) fewestPositions() {
	s.aim = "the fewest positions"
	found, decided := true, true
	for found && len(s.best) > max(s.Stops, len(s.Installed)) {
		q := s.within(s.longest)
		q.sum, q.budget = s.total, len(s.best)-1
		found, decided = s.try(q, s.StepLimit/8)
	}
	s.report(!decided)
}
