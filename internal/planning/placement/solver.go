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

// A solver pursues the aims one after another, each by queries that hold on to
// what the earlier aims won.
type solver struct {
	*Problem
	walker
	ctx      context.Context
	demands  []*demand
	grain    time.Duration
	critical []int  // demands; see serve
	kept     []bool // the tasks whose caps are enforced

	best       []int
	longest    time.Duration   // of best
	total      time.Duration   // of best
	lengths    []time.Duration // of best, by demand
	lowerBound time.Duration

	aim      string
	reported int64 // the step of the last report
}

// improve starts from any placement.
func (s *solver) improve(first []int) {
	s.adopt(first)
	s.keepCaps()
	s.leastLongest()
	s.report(false)
	s.leastSum()
	s.fewestPositions()
	// A lower sum may have closed the gap as well, so this is judged last.
	s.aim = aimLongest
	s.report(s.lowerBound < s.longest)
}

// within asks for a placement that keeps the enforced caps, with no walk longer
// than that.
func (s *solver) within(longest time.Duration) query {
	q := query{sum: anySum, budget: s.Budget, fixed: s.Installed}
	for _, d := range s.demands {
		limit := longest
		for _, t := range d.tasks {
			if s.kept[t] {
				limit = min(limit, s.Tasks[t].Cap)
			}
		}
		q.limits = append(q.limits, limit)
	}
	return q
}

func (s *solver) adopt(positions []int) {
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

// try adopts the answer to q, if there is one.
func (s *solver) try(q query, allowance int64) (found, decided bool) {
	ask := s.ask
	if q.sum == anySum {
		ask = s.serve
	}
	answer, decided := ask(q, min(allowance, s.left()))
	if answer != nil {
		s.adopt(answer)
	}
	return answer != nil, decided
}

func (s *solver) left() int64 {
	if s.ctx.Err() != nil {
		return 0
	}
	return max(0, s.StepLimit-s.steps)
}

// interrupted is polled by the search, which makes it the place to report from.
func (s *solver) interrupted() bool {
	s.heartbeat()
	return s.ctx.Err() != nil
}

func (s *solver) heartbeat() {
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

// keepCaps enforces every cap if that can be done. Otherwise it takes the tasks
// in order, and enforces each cap that can hold along with the earlier ones.
func (s *solver) keepCaps() {
	s.aim = "a placement that keeps the deadlines"
	for t, task := range s.Tasks {
		s.kept[t] = task.Cap >= 0
	}
	found, decided := s.holdCaps(s.left() / 4)
	if found {
		return
	}
	clear(s.kept)
	allowance := s.left() / 4 / int64(len(s.Tasks))
	for t, task := range s.Tasks {
		if s.kept[t] = task.Cap >= 0; s.kept[t] {
			s.kept[t], _ = s.holdCaps(allowance)
		}
	}
	s.report(!decided && slices.Contains(s.kept, false))
}

func (s *solver) holdCaps(allowance int64) (found, decided bool) {
	q := s.within(unlimited)
	for i, length := range s.lengths {
		if length > q.limits[i] {
			return s.try(q, allowance)
		}
	}
	return true, true
}

// leastLongest closes the gap between the lower bound and the best placement.
// Queries near the optimum are by far the hardest, so it starts with a small
// allowance, and works towards them from both sides.
func (s *solver) leastLongest() {
	s.aim = aimLongest
	for _, d := range s.demands {
		s.lowerBound = max(s.lowerBound, s.length(d, d.ranked))
	}
	reserve := s.left() / 8 // for the later aims
	for allowance := int64(firstAllowance); s.lowerBound < s.longest && s.left() > reserve; allowance *= 2 {
		s.undercut(8*allowance, reserve)
		s.bisect(true, allowance, reserve)
		s.bisect(false, allowance, reserve)
	}
}

// undercut asks for anything better than the best. If there is nothing, this one
// proof does the work of all that bisection would make on its way up.
func (s *solver) undercut(allowance, reserve int64) {
	if allowance <= 8*firstAllowance {
		return // the best is still a guess
	}
	for until := min(s.steps+allowance, s.StepLimit-reserve); s.lowerBound < s.longest; {
		if found, decided := s.try(s.within(s.longest-s.grain), until-s.steps); !found {
			if decided {
				s.lowerBound = s.longest
			}
			return
		}
	}
}

// bisect moves on from an undecided query upwards, to find a better placement,
// or else downwards, to prove a better bound.
func (s *solver) bisect(upwards bool, allowance, reserve int64) {
	low, high := s.lowerBound, s.longest
	for low < high && s.left() > reserve {
		middle := low + (high-low)/s.grain/2*s.grain
		found, decided := s.try(s.within(middle), min(allowance, s.left()-reserve))
		switch {
		case found:
			high = s.longest
		case decided:
			low, s.lowerBound = middle+s.grain, middle+s.grain
		case upwards:
			low = middle + s.grain
		default:
			high = middle
		}
	}
}
