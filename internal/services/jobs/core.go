package jobs

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/services/jobs/cputime"
)

// chore is a call into the app, to be made after all earlier ones.
type chore struct {
	ctx context.Context // it is skipped if this has ended; nil for one that must be done
	// work may hand results back at any time. Each is run later, by the machine.
	work func(handBack func(result func()))
	// virtual is how long it takes in the simulator. It may be nil.
	virtual func() time.Duration
	// spent, if set, is told its processor time, after its results.
	spent func(time.Duration)
}

// core does a node's chores one at a time, on a thread of its own or in virtual time.
type core struct {
	background bool
	ctx        context.Context
	stop       func()
	wake       chan struct{}

	lock    sync.Mutex
	chores  []queued
	results []timed

	free time.Duration // in virtual time: when the last chore ends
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
	if c.ctx, c.stop = context.WithCancel(context.Background()); background != nil {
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
	runtime.LockOSThread() // so that the thread's time is the chores'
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

// simulate does the chores that start by now, and spreads each one's results over its time.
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
			_ = protect(func() { took = max(0, ch.virtual()) }) // then it takes none
		}
		start := max(c.free, ch.at)
		for i, result := range results {
			c.handBack(start+took*time.Duration(i+1)/time.Duration(len(results)), result)
		}
		if c.free = start + took; ch.spent != nil {
			c.handBack(c.free, func() { ch.spent(took) })
		}
	}
}

// collect runs the results that are there by now.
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

// protect makes a call into the app, whose panic is then only an error.
func protect(call func()) (err error) {
	defer watchdog.Recover(&err)
	call()
	return nil
}
