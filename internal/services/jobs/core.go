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
type chore struct {
	ctx context.Context // the call is skipped if ctx has ended; nil for a call that must be made
	// work makes the call. It may pass callbacks to deliver at any time, and the Machine runs them later.
	work func(handBack func(result func()))
	// simulatedTime, if set, returns how long the call takes in the simulator.
	virtual func() time.Duration
	// reportTime, if set, is called with the call's processor time, after its callbacks.
	spent func(time.Duration)
}

// appQueue makes a node's calls into the app one at a time, on its own thread or in virtual time.
type core struct {
	background bool
	ctx        context.Context
	stop       func()
	wake       chan struct{}

	lock    sync.Mutex
	chores  []queued
	results []timed

	free time.Duration // the virtual time at which the last call ends
}

type queued struct {
	chore
	at time.Duration
}

type timed struct {
	at time.Duration
	do func()
}

func newCore(background func(loop func())) *core {
	c := &core{background: background != nil, wake: make(chan struct{}, 1)}
	c.ctx, c.stop = context.WithCancel(context.Background())
	if background != nil {
		background(c.loop)
	}
	return c
}

func (c *core) add(now time.Duration, ch chore) {
	c.lock.Lock()
	c.chores = append(c.chores, queued{ch, now})
	c.lock.Unlock()
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *core) waiting() int {
	c.lock.Lock()
	defer c.lock.Unlock()
	return len(c.chores)
}

func (c *core) take() (ch queued, ok bool) {
	c.lock.Lock()
	defer c.lock.Unlock()
	for len(c.chores) > 0 && !ok {
		ch, c.chores[0], c.chores = c.chores[0], queued{}, c.chores[1:]
		ok = ch.ctx == nil || ch.ctx.Err() == nil
	}
	return ch, ok
}

func (c *core) handBack(at time.Duration, result func()) {
	c.lock.Lock()
	defer c.lock.Unlock()
	c.results = append(c.results, timed{at, result})
}

func (c *core) loop() {
	runtime.LockOSThread() // so that the thread's processor time measures only these calls
	for c.ctx.Err() == nil {
		ch, ok := c.take()
		if !ok {
			select {
			case <-c.wake:
			case <-c.ctx.Done():
			}
			continue
		}
		began := cputime.Thread()
		ch.work(func(result func()) { c.handBack(0, result) })
		if took := cputime.Thread() - began; ch.spent != nil {
			c.handBack(0, func() { ch.spent(took) })
		}
	}
}

// simulate makes the calls that start by now, and spreads each call's callbacks evenly over its duration.
func (c *core) simulate(now time.Duration) {
	for c.free <= now {
		ch, ok := c.take()
		if !ok {
			return
		}
		var results []func()
		var took time.Duration
		ch.work(func(result func()) { results = append(results, result) })
		if ch.virtual != nil {
			_ = protect(func() { took = max(0, ch.virtual()) }) // after a panic, the call takes no time
		}
		start := max(c.free, ch.at)
		for i, result := range results {
			c.handBack(start+took*time.Duration(i+1)/time.Duration(len(results)), result)
		}
		c.free = start + took
		if ch.spent != nil {
			c.handBack(c.free, func() { ch.spent(took) })
		}
	}
}

// runCallbacks runs the callbacks that are due by now.
func (c *core) collect(now time.Duration) {
	if !c.background {
		c.simulate(now)
	}
	c.lock.Lock()
	due := 0
	for due < len(c.results) && c.results[due].at <= now {
		due++
	}
	results := c.results[:due:due]
	c.results = c.results[due:]
	c.lock.Unlock()
	for i, r := range results {
		r.do()
		results[i] = timed{}
	}
}

// catchPanic makes a call into the app, and returns a panic as an error.
func protect(call func()) (err error) {
	defer watchdog.Recover(&err)
	call()
	return nil
}
