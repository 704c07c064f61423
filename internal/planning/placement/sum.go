package placement

import (
	"iter"
	"slices"
)

func (s *solver) minimizeTotal() {
	s.aim = "the least sum of latencies"
	until := s.steps + s.stepsLeft() - s.stepsLeft()/4
	if len(s.best) == s.Budget {
		s.localSearch(s.steps + s.stepsLeft()/2)
	}
	_, decided := s.try(s.lowerSumQuery(), min(until-s.steps, s.StepLimit/4))
	s.report(!decided)
}

func (s *solver) lowerSumQuery() query {
	q := s.queryWithin(s.longest)
	q.sum, q.minimizeSum = s.total-1, true
	return q
}

// localSearch moves one position at a time while that lowers the sum. It runs before the
// full search, which prunes more if it starts from a good placement, and which never
// revisits its first choices if it is cut short.
func (s *solver) localSearch(until int64) {
	for first := 0; ; first++ {
		answer, _ := s.runJobs(s.moveJobs(first), until-s.steps)
		if answer == nil {
			return
		}
		moved := slices.IndexFunc(s.best, func(p int) bool { return !slices.Contains(answer, p) })
		first = max(moved, 0)
		s.setBest(answer)
	}
}

// moveJobs yields, for each position of the best placement, a job that tries to move it.
// It starts at index first and wraps around.
func (s *solver) moveJobs(first int) iter.Seq[job] {
	return func(yield func(job) bool) {
		for i := range s.best {
			at := (first + i) % len(s.best)
			if slices.Contains(s.Installed, s.best[at]) {
				continue
			}
			q := s.lowerSumQuery()
			q.budget, q.fixed = len(s.best), slices.Delete(slices.Clone(s.best), at, at+1)
			own := &solver{Problem: s.Problem, walker: newWalker(s.Problem), ctx: s.ctx, demands: s.demands}
			if !yield(func(m stepMeter) ([]int, int64) {
				answer, _ := own.searchSumMetered(q, m)
				return answer, own.steps
			}) {
				return
			}
		}
	}
}

func (s *solver) minimizePositions() {
	s.aim = "the fewest positions"
	found, decided := true, true
	for found && len(s.best) > max(s.Stops, len(s.Installed)) {
		q := s.queryWithin(s.longest)
		q.sum, q.budget = s.total, len(s.best)-1
		found, decided = s.try(q, s.StepLimit/8)
	}
	s.report(!decided)
}
