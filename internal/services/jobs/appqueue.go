package jobs

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/services/jobs/cputime"
)

// appCall is a call into the app. It is made after all calls that were queued earlier.
type appCall struct {
	ctx context.Context // the call is skipped if ctx has ended; nil for a call that must be made
	// work makes the call. It may pass callbacks to deliver at any time, and the Machine runs them later.
	work func(deliver func(result func()))
	// simulatedTime, if set, returns how long the call takes in the simulator.
	simulatedTime func() time.Duration
	// reportTime, if set, is called with the call's processor time, after its callbacks.
	reportTime func(time.Duration)
}

// appQueue makes a node's calls into the app one at a time, on its own thread or in virtual time.
type appQueue struct {
	background bool
	ctx        context.Context
	stop       func()
	wake       chan struct{}

	lock      sync.Mutex
	calls     []queuedCall
	callbacks []timedCallback

	busyUntil time.Duration // the virtual time at which the last call ends
}

type queuedCall struct {
	appCall
	at time.Duration
}

type timedCallback struct {
	at  time.Duration
	run func()
}

func newAppQueue(background func(loop func())) *appQueue {
	q := &appQueue{background: background != nil, wake: make(chan struct{}, 1)}
	q.ctx, q.stop = context.WithCancel(context.Background())
	if background != nil {
		background(q.loop)
	}
	return q
}

func (q *appQueue) add(now time.Duration, call appCall) {
	q.lock.Lock()
	q.calls = append(q.calls, queuedCall{call, now})
	q.lock.Unlock()
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *appQueue) queuedCount() int {
	q.lock.Lock()
	defer q.lock.Unlock()
	return len(q.calls)
}

func (q *appQueue) pop() (call queuedCall, ok bool) {
	q.lock.Lock()
	defer q.lock.Unlock()
	for len(q.calls) > 0 && !ok {
		call, q.calls[0], q.calls = q.calls[0], queuedCall{}, q.calls[1:]
		ok = call.ctx == nil || call.ctx.Err() == nil
	}
	return call, ok
}

func (q *appQueue) addCallback(at time.Duration, result func()) {
	q.lock.Lock()
	defer q.lock.Unlock()
	q.callbacks = append(q.callbacks, timedCallback{at, result})
}

func (q *appQueue) loop() {
	runtime.LockOSThread() // so that the thread's processor time measures only these calls
	for q.ctx.Err() == nil {
		call, ok := q.pop()
		if !ok {
			select {
			case <-q.wake:
			case <-q.ctx.Done():
			}
			continue
		}
		began := cputime.Thread()
		call.work(func(result func()) { q.addCallback(0, result) })
		if took := cputime.Thread() - began; call.reportTime != nil {
			q.addCallback(0, func() { call.reportTime(took) })
		}
	}
}

// simulate makes the calls that start by now, and spreads each call's callbacks evenly over its duration.
func (q *appQueue) simulate(now time.Duration) {
	for q.busyUntil <= now {
		call, ok := q.pop()
		if !ok {
			return
		}
		var results []func()
		var took time.Duration
		call.work(func(result func()) { results = append(results, result) })
		if call.simulatedTime != nil {
			_ = catchPanic(func() { took = max(0, call.simulatedTime()) }) // after a panic, the call takes no time
		}
		start := max(q.busyUntil, call.at)
		for i, result := range results {
			q.addCallback(start+took*time.Duration(i+1)/time.Duration(len(results)), result)
		}
		q.busyUntil = start + took
		if call.reportTime != nil {
			q.addCallback(q.busyUntil, func() { call.reportTime(took) })
		}
	}
}

// runCallbacks runs the callbacks that are due by now.
func (q *appQueue) runCallbacks(now time.Duration) {
	if !q.background {
		q.simulate(now)
	}
	q.lock.Lock()
	due := 0
	for due < len(q.callbacks) && q.callbacks[due].at <= now {
		due++
	}
	results := q.callbacks[:due:due]
	q.callbacks = q.callbacks[due:]
	q.lock.Unlock()
	for i, r := range results {
		r.run()
		results[i] = timedCallback{}
	}
}

// catchPanic makes a call into the app, and returns a panic as an error.
func catchPanic(call func()) (err error) {
	defer watchdog.Recover(&err)
	call()
	return nil
}
