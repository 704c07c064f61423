package probcheck

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
)

// A sweep extends, stage by stage, every prefix that is at least 1/sweepRatio as likely as the
// likeliest. If prefixes were extended strictly in order of probability, a state would be extended
// before all of its probability had arrived, and then again for every later part.
const sweepRatio = 8

// reportEvery is the least number of steps between two reports within a sweep.
const reportEvery = 1 << 16

// prefix is an execution that has not ended, represented by its current state.
type prefix[S comparable] struct {
	state S
	mass  Bounds // the probability of the prefix; zero once it is extended
}

// stage keeps its prefixes in insertion order, so that a model always gives the same result.
type stage[S comparable] struct {
	prefixes []prefix[S]
	index    map[S]int
}

type search[S comparable] struct {
	options Options
	step    func(S, *Fork[S])
	fork    Fork[S]
	stages  []*stage[S]

	states                         int
	steps, executions, reported    int64
	failedLow, failedHigh, unknown compensatedSum
	massByVerdict                  map[verdict]*compensatedSum
}

func (s *search[S]) add(depth int, state S, mass Bounds) {
	if depth == len(s.stages) {
		s.stages = append(s.stages, &stage[S]{index: map[S]int{}})
	}
	st := s.stages[depth]
	if !s.options.NoMerge {
		if i, ok := st.index[state]; ok {
			st.prefixes[i].mass = st.prefixes[i].mass.plus(mass)
			return
		}
		st.index[state] = len(st.prefixes)
	}
	st.prefixes = append(st.prefixes, prefix[S]{state, mass})
	s.states++
}

func (s *search[S]) run(ctx context.Context) (End, error) {
	for {
		open, likeliest := s.open()
		if s.settled(open) {
			return Settled, nil
		}
		for depth := 0; depth < len(s.stages); depth++ {
			if end, err := s.sweep(ctx, depth, likeliest/sweepRatio); end != "" || err != nil {
				return end, err
			}
		}
		s.report()
	}
}

func (s *search[S]) settled(open float64) bool {
	o := &s.options
	if o.Precision == 0 && o.Relative == 0 {
		return open == 0
	}
	return (o.Precision == 0 || open <= o.Precision) &&
		(o.Relative == 0 || open <= o.Relative*(s.failedLow.low()+s.unknown.low()))
}

func (s *search[S]) sweep(ctx context.Context, depth int, least float64) (End, error) {
	st := s.stages[depth]
	for i := 0; i < len(st.prefixes); i++ {
		if st.prefixes[i].mass.High < least {
			continue
		}
		if end := s.limitReached(ctx); end != "" {
			return end, nil
		}
		if err := s.extend(depth, i); err != nil {
			return "", err
		}
		if s.steps-s.reported >= max(reportEvery, int64(s.states/4)) {
			s.report()
		}
	}
	st.compact(!s.options.NoMerge)
	return "", nil
}

func (s *search[S]) limitReached(ctx context.Context) End {
	o := &s.options
	switch {
	case ctx.Err() != nil:
		return Interrupted
	case o.MaxSteps > 0 && s.steps >= o.MaxSteps:
		return OutOfSteps
	case s.states > o.MaxStates || o.Full != nil && o.Full():
		return OutOfMemory
	}
	return ""
}

func (s *search[S]) extend(depth, i int) error {
	st := s.stages[depth]
	p := st.prefixes[i]
	st.prefixes[i] = prefix[S]{}
	delete(st.index, p.state)
	s.states--
	s.steps++
	s.fork = Fork[S]{search: s, stage: depth, mass: p.mass}
	s.step(p.state, &s.fork)
	if s.fork.negative || !(math.Abs(s.fork.sum-1) < 1e-9) {
		return fmt.Errorf("the chances after state %v are negative or add up to %v, not 1", p.state, s.fork.sum)
	}
	return nil
}

// compact removes the extended prefixes. It fills their places from the end, which moves the fewest.
func (st *stage[S]) compact(indexed bool) {
	for i := len(st.prefixes) - 1; i >= 0; i-- {
		if st.prefixes[i].mass.High > 0 {
			continue
		}
		last := len(st.prefixes) - 1
		st.prefixes[i], st.prefixes[last] = st.prefixes[last], prefix[S]{}
		st.prefixes = st.prefixes[:last]
		if indexed && i < last {
			st.index[st.prefixes[i].state] = i
		}
	}
}

// open adds up the open prefixes. Subtracting the ended ones from 1 would lose everything below 1e-16.
func (s *search[S]) open() (sum, likeliest float64) {
	var t compensatedSum
	for _, st := range s.stages {
		for i := range st.prefixes {
			t.add(st.prefixes[i].mass.High)
			likeliest = max(likeliest, st.prefixes[i].mass.High)
		}
	}
	return t.high(), likeliest
}

func (s *search[S]) report() {
	s.reported = s.steps
	if s.options.Progress != nil {
		s.options.Progress(s.result())
	}
}

func (s *search[S]) result() Result {
	open, _ := s.open()
	high := (s.failedHigh.high() + s.unknown.high() + open) * (1 + 2*roundingMargin)
	return Result{
		Failure: Bounds{s.failedLow.low(), min(1, high)}, Open: min(1, open), Unknown: min(1, s.unknown.high()),
		Executions: s.executions, Steps: s.steps,
	}
}

func (s *search[S]) causes() []Cause {
	causes := make([]Cause, 0, len(s.massByVerdict))
	for e, t := range s.massByVerdict {
		causes = append(causes, Cause{e.cause, t.low(), e.unknown})
	}
	slices.SortFunc(causes, func(a, b Cause) int {
		return cmp.Or(cmp.Compare(b.Chance, a.Chance), cmp.Compare(a.Name, b.Name))
	})
	return causes
}
