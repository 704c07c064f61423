package reliability

import (
	"cmp"
	"slices"
)

// spread is a distribution. It keeps its outcomes in order of arrival, so that
// sums come out the same in every run.
type spread[T comparable] struct {
	outcomes []outcome[T]
	index    map[T]int // made once a search of the list would be slow
	rest     float64   // the chance of the outcomes that were trimmed away
}

type outcome[T comparable] struct {
	what   T
	chance float64
}

const (
	shortList    = 32
	mostOutcomes = 512
)

func certain[T comparable](what T) *spread[T] { return &spread[T]{outcomes: []outcome[T]{{what, 1}}} }

func (s *spread[T]) add(what T, chance float64) {
	if chance == 0 {
		return
	}
	if i := s.find(what); i >= 0 {
		s.outcomes[i].chance += chance
		return
	}
	s.outcomes = append(s.outcomes, outcome[T]{what, chance})
}

func (s *spread[T]) find(what T) int {
	if len(s.outcomes) <= shortList {
		return slices.IndexFunc(s.outcomes, func(o outcome[T]) bool { return o.what == what })
	}
	if s.index == nil {
		s.index = map[T]int{}
	}
	for i := len(s.index); i < len(s.outcomes); i++ {
		s.index[s.outcomes[i].what] = i
	}
	if i, ok := s.index[what]; ok {
		return i
	}
	return -1
}

func (s *spread[T]) trimmed() *spread[T] {
	if s.index = nil; len(s.outcomes) > mostOutcomes {
		slices.SortStableFunc(s.outcomes, func(a, b outcome[T]) int { return cmp.Compare(b.chance, a.chance) })
		for _, o := range s.outcomes[mostOutcomes:] {
			s.rest += o.chance
		}
		s.outcomes = s.outcomes[:mostOutcomes]
	}
	return s
}

func inBoth(a, b uint64) uint64   { return a & b }
func inEither(a, b uint64) uint64 { return a | b }

// combine joins independent draws of sets.
func combine(a, b *spread[uint64], join func(a, b uint64) uint64) *spread[uint64] {
	c := &spread[uint64]{rest: a.rest + (1-a.rest)*b.rest}
	for _, x := range a.outcomes {
		for _, y := range b.outcomes {
			c.add(join(x.what, y.what), x.chance*y.chance)
		}
	}
	return c.trimmed()
}

func repeat(a *spread[uint64], times int, join func(a, b uint64) uint64) *spread[uint64] {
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
