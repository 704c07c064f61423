package placement

import (
	"iter"
	"runtime"
	"sync"
	"sync/atomic"
)

// A meter tells a job when to stop.
type meter struct {
	allowance int64
	spent     *atomic.Int64 // by the jobs that come before it and are done
}

func (m meter) over(steps int64) bool { return steps+m.spent.Load() > m.allowance }

// A job is a part of a search that depends on no other. It may stop as soon as
// its steps are over the meter, and must not otherwise look at it.
type job func(meter) (answer []int, steps int64)

// relay gives the first answer among the jobs, as if they ran one after another
// within the allowance. Idle processors run later jobs ahead of their turn, but
// work counts only in order, so the outcome is the same for any number of them.
func (s *solver) relay(jobs iter.Seq[job], allowance int64) (answer []int, decided bool) {
	allowance = max(allowance, 0)
	r := startRelay(allowance)
	defer r.stop()
	settle := func() (goOn bool) {
		turn := r.await(s)
		if decided = !r.over(turn.steps) && s.ctx.Err() == nil; !decided {
			s.steps += max(0, allowance-r.spent.Load())
			return false
		}
		r.spent.Add(turn.steps)
		answer, s.steps = turn.answer, s.steps+turn.steps
		return answer == nil
	}
	for j := range jobs {
		for r.add(j); r.due(); {
			if !settle() {
				return answer, decided
			}
		}
	}
	for len(r.waiting) > 0 {
		if !settle() {
			return answer, decided
		}
	}
	return nil, true
}

type turn struct {
	job    job
	answer []int
	steps  int64
	done   chan struct{}
}

type runners struct {
	meter
	work    chan *turn
	waiting []*turn // in order
	group   sync.WaitGroup
}

func startRelay(allowance int64) *runners {
	const ahead = 16 // jobs for each processor, as their sizes differ widely
	processors := runtime.GOMAXPROCS(0)
	r := &runners{meter: meter{allowance, new(atomic.Int64)}, work: make(chan *turn, ahead*processors)}
	for range processors {
		r.group.Go(func() {
			for t := range r.work {
				if t.steps = r.allowance + 1; !r.over(0) {
					t.answer, t.steps = t.job(r.meter)
				}
				close(t.done)
			}
		})
	}
	return r
}

func (r *runners) add(j job) {
	t := &turn{job: j, done: make(chan struct{})}
	r.waiting = append(r.waiting, t)
	r.work <- t
}

// due reports whether the next job in order is done, or must be waited for.
func (r *runners) due() bool {
	if len(r.waiting) == 0 {
		return false
	}
	select {
	case <-r.waiting[0].done:
		return true
	default:
		return len(r.waiting) == cap(r.work)
	}
}

// await gives the next job in order, and stops all if the search is interrupted.
func (r *runners) await(s *solver) *turn {
	t := r.waiting[0]
	r.waiting = r.waiting[1:]
	s.heartbeat()
	select {
	case <-t.done:
	case <-s.ctx.Done():
		r.spent.Store(r.allowance + 1)
		<-t.done
	}
	return t
}

func (r *runners) stop() {
	r.spent.Store(r.allowance + 1)
	close(r.work)
	r.group.Wait()
}
