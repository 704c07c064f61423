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
	ctx     context.Context
	demands []*demand
	grain   time.Duration
	kept    []bool // the tasks whose caps are enforced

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
	s.best, s.longest, s.total, s.lengths = positions, 0, 0, s.lengths[:0]
	for _, d := range s.demands {
		length := s.length(d, positions)
		s.lengths = append(s.lengths, length)
		s.longest = max(s.longest, length)
		s.total += d.total(length)
	}
}

// try adopts the answer to q, if there is one.
func (s *solver) try(q query, allowance int64) (found, decided bool) {
	answer, decided := s.ask(q, min(allowance, s.left()))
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
	if s.steps-s.reported >= reportEvery {
		s.report(false)
	}
	return s.ctx.Err() != nil
}

func (s *solver) report(gaveUp bool) {
	s.reported = s.steps
	if s.Report != nil && s.best != nil && s.ctx.Err() == nil {
		s.Report(Progress{s.aim, s.steps, s.longest, s.lowerBound, gaveUp})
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
		s.bisect(true, allowance, reserve)
		s.bisect(false, allowance, reserve)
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
	for i, vain := 0, 0; vain < len(s.best) && s.steps < until && s.left() > 0; i, vain = i+1, vain+1 {
		moved := s.best[i%len(s.best)]
		if slices.Contains(s.Installed, moved) {
			continue
		}
		q := s.lowerSum()
		q.budget, q.fixed = len(s.best), slices.DeleteFunc(slices.Clone(s.best), func(p int) bool { return p == moved })
		if found, _ := s.try(q, until-s.steps); found {
			vain = 0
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
