package reliability

import (
	"cmp"
	"slices"
)

// distribution is a discrete probability distribution. It keeps its outcomes in insertion order, so that
// sums come out the same in every run.
type distribution[T comparable] struct {
	outcomes []outcome[T]
	index    map[T]int // built once a linear search would be slow
	rest     float64   // the probability of the outcomes that were trimmed away
}

type outcome[T comparable] struct {
	value  T
	chance float64
}

const (
	maxLinearSearch = 32
	maxOutcomes     = 512
)

func certain[T comparable](value T) *distribution[T] {
	return &distribution[T]{outcomes: []outcome[T]{{value, 1}}}
}

func (s *distribution[T]) add(value T, chance float64) {
	if chance == 0 {
		return
	}
	if i := s.find(value); i >= 0 {
		s.outcomes[i].chance += chance
		return
	}
	s.outcomes = append(s.outcomes, outcome[T]{value, chance})
}

func (s *distribution[T]) find(value T) int {
	if len(s.outcomes) <= maxLinearSearch {
		return slices.IndexFunc(s.outcomes, func(o outcome[T]) bool { return o.value == value })
	}
	if s.index == nil {
		s.index = map[T]int{}
	}
	for i := len(s.index); i < len(s.outcomes); i++ {
		s.index[s.outcomes[i].value] = i
	}
	if i, ok := s.index[value]; ok {
		return i
	}
	return -1
}

// trimmed keeps only the likeliest outcomes, and adds the probability of the others to rest.
func (s *distribution[T]) trimmed() *distribution[T] {
	s.index = nil
	if len(s.outcomes) > maxOutcomes {
		slices.SortStableFunc(s.outcomes, func(a, b outcome[T]) int { return cmp.Compare(b.chance, a.chance) })
		for _, o := range s.outcomes[maxOutcomes:] {
			s.rest += o.chance
		}
		s.outcomes = s.outcomes[:maxOutcomes]
	}
	return s
}

func intersection(a, b uint64) uint64 { return a & b }
func union(a, b uint64) uint64        { return a | b }

// combine returns the distribution of join(x, y), for independent sets x from a and y from b.
func combine(a, b *distribution[uint64], join func(a, b uint64) uint64) *distribution[uint64] {
	c := &distribution[uint64]{rest: a.rest + (1-a.rest)*b.rest}
	for _, x := range a.outcomes {
		for _, y := range b.outcomes {
			c.add(join(x.value, y.value), x.chance*y.chance)
		}
	}
	return c.trimmed()
}

// repeat combines that many independent draws from a.
func repeat(a *distribution[uint64], times int, join func(a, b uint64) uint64) *distribution[uint64] {
	if times == 1 {
		return a
	}
	half := repeat(a, times/2, join)
	whole := combine(half, half, join)
	if times%2 == 1 {
		return combine(whole, a, join)
	}
	return whole
}
