package placement

import (
	"iter"
	"runtime"
	"sync"
	"sync/atomic"
)

// A stepMeter tells a job when the step allowance is used up.
type stepMeter struct {
	allowance int64
	spent     *atomic.Int64 // steps of the earlier jobs that have finished
}

func (m stepMeter) exceeded(steps int64) bool { return steps+m.spent.Load() > m.allowance }

// A job is an independent part of a search. It may stop as soon as the meter is exceeded,
// and must not use the meter for anything else.
type job func(stepMeter) (answer []int, steps int64)

// runJobs returns the first answer among the jobs, as if they ran one after another within
// the allowance. Idle processors run later jobs early, but steps are counted in job order,
// so the result does not depend on the number of processors.
func (s *solver) runJobs(jobs iter.Seq[job], allowance int64) (answer []int, decided bool) {
	allowance = max(allowance, 0)
	r := startWorkers(allowance)
	defer r.stop()
	collectNext := func() (keepGoing bool) {
		next := r.await(s)
		decided = !r.exceeded(next.steps) && s.ctx.Err() == nil
		if !decided {
			s.steps += max(0, allowance-r.spent.Load())
			return false
		}
		r.spent.Add(next.steps)
		s.steps += next.steps
		answer = next.answer
		return answer == nil
	}
	for j := range jobs {
		for r.add(j); r.mustCollect(); {
			if !collectNext() {
				return answer, decided
			}
		}
	}
	for len(r.waiting) > 0 {
		if !collectNext() {
			return answer, decided
		}
	}
	return nil, true
}

// A queuedJob is a job and, once done is closed, its result.
type queuedJob struct {
	job    job
	answer []int
	steps  int64
	done   chan struct{}
}

// A workerPool runs jobs on all processors.
type workerPool struct {
	stepMeter
	work    chan *queuedJob
	waiting []*queuedJob // jobs whose results have not been collected, in order
	group   sync.WaitGroup
}

func startWorkers(allowance int64) *workerPool {
	const ahead = 16 // queued jobs per processor; many, because their sizes differ widely
	processors := runtime.GOMAXPROCS(0)
	r := &workerPool{stepMeter: stepMeter{allowance, new(atomic.Int64)}, work: make(chan *queuedJob, ahead*processors)}
	for range processors {
		r.group.Go(func() {
			for t := range r.work {
				t.steps = r.allowance + 1 // a skipped job counts as over the allowance
				if !r.exceeded(0) {
					t.answer, t.steps = t.job(r.stepMeter)
				}
				close(t.done)
			}
		})
	}
	return r
}

func (r *workerPool) add(j job) {
	t := &queuedJob{job: j, done: make(chan struct{})}
	r.waiting = append(r.waiting, t)
	r.work <- t
}

// mustCollect reports whether the oldest job has finished, or the queue is full.
func (r *workerPool) mustCollect() bool {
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

// await waits for the oldest job and returns it. If the search is cancelled, it stops all jobs.
func (r *workerPool) await(s *solver) *queuedJob {
	t := r.waiting[0]
	r.waiting = r.waiting[1:]
	s.reportPeriodically()
	select {
	case <-t.done:
	case <-s.ctx.Done():
		r.spent.Store(r.allowance + 1)
		<-t.done
	}
	return t
}

func (r *workerPool) stop() {
	r.spent.Store(r.allowance + 1)
	close(r.work)
	r.group.Wait()
}
