package agent

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/planner/topology"
)

// Loop drives one node.Runner on a socket and a clock. It is also the
// service.Host to make that runner with.
type Loop struct {
	Socket Socket
	Clock  Clock
	// Eager wakes the runner for each frame. Otherwise frames wait for its next step.
	Eager bool
	// Warn is told of trouble that the loop lives with, once for each kind.
	Warn func(message string)

	runner  node.Runner
	clocks  clockWatch
	plans   *planWatch // nil if the run is not known
	meters  meters
	loss    string // what follows from a lost frame
	lost    bool
	failing [afdx.MaxPlanes]bool

	buffer [afdx.MaxFrame]byte
	held   []byte // a frame in buffer that belongs to the next turn
	heldAt time.Duration
}

// longestSleep makes the agent look at the clock again, which may have been stepped.
const longestSleep = time.Second

// warmUp ends a long sleep early. The short one that follows finds the processor
// out of its deep idle state and the caches warm, and so ends more punctually.
const warmUp = 200 * time.Microsecond

// Drive runs r until it has no next step, or ctx ends. It returns how far r got,
// which is node.Never if that was all the way.
func (l *Loop) Drive(ctx context.Context, r node.Runner) (reached time.Duration, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer context.AfterFunc(ctx, l.Socket.Interrupt)()
	l.runner = r
	for {
		now := l.Clock.Now()
		if err := l.turn(now); err != nil {
			return now, err
		}
		next := l.runner.Next()
		if next == node.Never {
			return next, nil
		}
		sleep := min(next-l.Clock.Now(), longestSleep)
		if l.held != nil {
			sleep = 0
		} else if sleep > 4*warmUp {
			sleep -= warmUp
		}
		if l.Socket.Wait(max(0, sleep), l.Eager) {
			return now, nil
		}
	}
}

// turn works through everything up to now. Frames and steps are merged by the
// kernel's receive times, so a node that woke late decides as if it had not.
func (l *Loop) turn(now time.Duration) error {
	if err := l.checkLosses(); err != nil {
		return err
	}
	if l.held != nil {
		l.take(l.held, min(l.heldAt, now))
		l.held = nil
	}
	offset := l.Clock.Offset()
	l.meters.tai.Set(int64(offset))
	for {
		n, plane, at, err := l.Socket.Receive(l.buffer[:])
		if err != nil {
			return fmt.Errorf("receive: %w", err)
		}
		if n == 0 {
			break
		}
		l.meters.received[plane].Add(1)
		if at += offset; at > now { // losses are known only up to now
			l.held, l.heldAt = l.buffer[:n], at
			break
		}
		l.take(l.buffer[:n], at)
	}
	l.runner.Advance(now)
	return nil
}

func (l *Loop) take(frame []byte, at time.Duration) {
	l.clocks.observe(frame, at)
	l.plans.observe(frame)
	l.runner.Advance(at - 1)
	l.runner.Receive(frame, at)
}

func (l *Loop) checkLosses() error {
	n, err := l.Socket.Dropped()
	if err != nil {
		return fmt.Errorf("count dropped frames: %w", err)
	}
	if n > 0 {
		l.runner.Lose()
		l.meters.lost.Add(int64(n))
		if !l.lost {
			l.lost = true
			l.Warn(fmt.Sprintf("the kernel dropped %d frames that found the receive buffer full%s", n, l.loss))
		}
	}
	return nil
}

// Now is the time since the TAI epoch.
func (l *Loop) Now() time.Duration { return l.Clock.Now() }

// Send lives with failure: a plane that is down is what the others are for.
func (l *Loop) Send(plane int, frame []byte) {
	err := l.Socket.Send(plane, frame)
	if err == nil {
		l.meters.sent[plane].Add(1)
		return
	}
	l.meters.unsent[plane].Add(1)
	if !l.failing[plane] {
		l.failing[plane] = true
		l.Warn(fmt.Sprintf("cannot send on plane %s: %v", topology.PlaneName(plane), err))
	}
}
