package placement

import (
	"context"
	"slices"
	"time"
)

const (
	reportEvery    = 1 << 24 // steps
	firstAllowance = 1 << 20 // steps

	aimLongest = "the least worst latency"
)

// A solver optimizes the objectives one after another. Each query preserves what was
// achieved for the earlier objectives.
type solver struct {
	*Problem
	walker
	ctx         context.Context
	demands     []*demand
	lengthUnit  time.Duration // every walk's length is a multiple of this
	critical    []int         // indexes into demands; see findFeasible
	capEnforced []bool        // by task

	best       []int           // the best placement so far
	longest    time.Duration   // the longest walk under best
	total      time.Duration   // the sum of all walks under best
	lengths    []time.Duration // each demand's walk under best
	lowerBound time.Duration

	aim      string
	reported int64 // the step of the last report
}

// optimize improves a first placement, which need not meet any cap.
func (s *solver) optimize(first []int) {
	s.setBest(first)
	s.enforceCaps()
	s.minimizeLongest()
	s.report(false)
	s.minimizeTotal()
	s.minimizePositions()
	// Lowering the sum may also have shortened the longest walk, so this is reported last.
	s.aim = aimLongest
	s.report(s.lowerBound < s.longest)
}

// queryWithin returns a query for a placement that meets the enforced caps, and has no walk
// longer than longest.
func (s *solver) queryWithin(longest time.Duration) query {
	q := query{sum: anySum, budget: s.Budget, fixed: s.Installed}
	for _, d := range s.demands {
		limit := longest
		for _, t := range d.tasks {
			if s.capEnforced[t] {
				limit = min(limit, s.Tasks[t].Cap)
			}
		}
		q.limits = append(q.limits, limit)
	}
	return q
}

func (s *solver) setBest(positions []int) {
	s.best = positions
	s.longest = 0
	s.total = 0
	s.lengths = s.lengths[:0]
	for _, d := range s.demands {
		length := s.length(d, positions)
		s.lengths = append(s.lengths, length)
		s.longest = max(s.longest, length)
		s.total += d.total(length)
	}
}

// try searches for an answer to q, and makes it the best placement if there is one.
func (s *solver) try(q query, allowance int64) (found, decided bool) {
	search := s.searchSum
	if q.sum == anySum {
		search = s.findFeasible
	}
	answer, decided := search(q, min(allowance, s.stepsLeft()))
	if answer != nil {
		s.setBest(answer)
	}
	return answer != nil, decided
}

func (s *solver) stepsLeft() int64 {
	if s.ctx.Err() != nil {
		return 0
	}
	return max(0, s.StepLimit-s.steps)
}

// reportAndCheckCancelled reports whether the search was cancelled. The search polls it, so it also reports progress.
func (s *solver) reportAndCheckCancelled() bool {
	s.reportPeriodically()
	return s.ctx.Err() != nil
}

func (s *solver) reportPeriodically() {
	if s.steps-s.reported >= reportEvery {
		s.report(false)
	}
}

func (s *solver) report(gaveUp bool) {
	s.reported = s.steps
	if s.Report != nil && s.best != nil && s.ctx.Err() == nil {
		s.Report(Progress{s.aim, min(s.steps, s.StepLimit), s.longest, s.lowerBound, gaveUp})
	}
}

// enforceCaps enforces every cap if that is possible. Otherwise it takes the tasks in
// order, and enforces each cap that can be met together with the earlier ones.
func (s *solver) enforceCaps() {
	s.aim = "a placement that keeps the deadlines"
	for t, task := range s.Tasks {
		s.capEnforced[t] = task.Cap >= 0
	}
	found, decided := s.meetEnforcedCaps(s.stepsLeft() / 4)
	if found {
		return
	}
	clear(s.capEnforced)
	allowance := s.stepsLeft() / 4 / int64(len(s.Tasks))
	for t, task := range s.Tasks {
		if s.capEnforced[t] = task.Cap >= 0; s.capEnforced[t] {
			s.capEnforced[t], _ = s.meetEnforcedCaps(allowance)
		}
	}
	s.report(!decided && slices.Contains(s.capEnforced, false))
}

func (s *solver) meetEnforcedCaps(allowance int64) (found, decided bool) {
	q := s.queryWithin(unlimited)
	for i, length := range s.lengths {
		if length > q.limits[i] {
			return s.try(q, allowance)
		}
	}
	return true, true
}

// minimizeLongest closes the gap between the lower bound and the best placement. Queries
// near the optimum are by far the hardest, so it starts with a small allowance and
// approaches the optimum from both sides.
func (s *solver) minimizeLongest() {
	s.aim = aimLongest
	for _, d := range s.demands {
		s.lowerBound = max(s.lowerBound, s.length(d, d.ranked))
	}
	reserve := s.stepsLeft() / 8 // for the later objectives
	for allowance := int64(firstAllowance); s.lowerBound < s.longest && s.stepsLeft() > reserve; allowance *= 2 {
		s.improveOnBest(8*allowance, reserve)
		s.bisect(true, allowance, reserve)
		s.bisect(false, allowance, reserve)
	}
}

// improveOnBest repeatedly asks for any placement that beats the best one. If there is none,
// that single proof replaces all the proofs that bisection would need to raise the bound.
func (s *solver) improveOnBest(allowance, reserve int64) {
	if allowance <= 8*firstAllowance {
		return // in the first pass the best placement is still far from the optimum
	}
	for until := min(s.steps+allowance, s.StepLimit-reserve); s.lowerBound < s.longest; {
		if found, decided := s.try(s.queryWithin(s.longest-s.lengthUnit), until-s.steps); !found {
			if decided {
				s.lowerBound = s.longest
			}
			return
		}
	}
}

// bisect searches between the lower bound and the best placement. After an undecided query
// it continues upwards, to find a better placement, or downwards, to prove a better bound.
func (s *solver) bisect(upwards bool, allowance, reserve int64) {
	low, high := s.lowerBound, s.longest
	for low < high && s.stepsLeft() > reserve {
		middle := low + (high-low)/s.lengthUnit/2*s.lengthUnit
		found, decided := s.try(s.queryWithin(middle), min(allowance, s.stepsLeft()-reserve))
		switch {
		case found:
			high = s.longest
		case decided:
			low = middle + s.lengthUnit
			s.lowerBound = middle + s.lengthUnit
		case upwards:
			low = middle + s.lengthUnit
		default:
			high = middle
		}
	}
}
