package agent

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"syscall"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/planner/topology"
)

// Loop is the event loop that drives one node.Runner on a socket and a clock. It
// also implements service.Host, so it can be passed to the runner's constructor.
type Loop struct {
	Socket Socket
	Clock  Clock
	// WakeOnFrame wakes the runner for each frame. Otherwise frames stay queued until its next step.
	WakeOnFrame bool
	// Warn is called once for each kind of non-fatal problem.
	Warn func(message string)

	runner               node.Runner
	firstFrameClockCheck firstFrameClockCheck
	planMonitor          *planMonitor // nil if the run is not known
	metrics              agentMetrics

	drops             dropMonitor
	warnedOfSendError [afdx.MaxPlanes]bool

	buffer       [afdx.MaxFrame]byte
	pendingFrame []byte        // a frame in buffer that arrived too late for the last call of processUntil
	pendingAt    time.Duration // its receive time
}

// maxSleep makes the agent re-read the clock regularly, in case it has been stepped.
const maxSleep = time.Second

// earlyWakeup is how much earlier a long sleep ends. The short sleep that follows
// starts with the CPU out of its deep idle state and the caches warm, and so ends
// more punctually.
const earlyWakeup = 200 * time.Microsecond

// Drive runs r until it has no next step or ctx is cancelled. It returns the time
// that r reached, or node.Never if r finished.
func (l *Loop) Drive(ctx context.Context, r node.Runner) (reached time.Duration, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer context.AfterFunc(ctx, l.Socket.Interrupt)()
	l.runner = r
	for {
		now := l.Clock.Now()
		if err := l.processUntil(now); err != nil {
			return now, err
		}
		next := l.runner.Next()
		if next == node.Never {
			return next, nil
		}
		sleep := min(next-l.Clock.Now(), maxSleep)
		if l.pendingFrame != nil {
			sleep = 0
		} else if sleep > 4*earlyWakeup {
			sleep -= earlyWakeup
		}
		if l.Socket.Wait(max(0, sleep), l.WakeOnFrame) {
			return now, nil
		}
	}
}

// processUntil handles all frames and steps up to now. They are merged in the order
// of the kernel's receive times, so a node that woke late makes the same decisions
// as one that woke on time.
func (l *Loop) processUntil(now time.Duration) error {
	if err := l.checkKernelDrops(now); err != nil {
		return err
	}
	if l.pendingFrame != nil {
		l.deliver(l.pendingFrame, min(l.pendingAt, now))
		l.pendingFrame = nil
	}
	offset := l.Clock.Offset()
	l.metrics.taiOffset.Set(int64(offset))
	for {
		n, plane, at, err := l.Socket.Receive(l.buffer[:])
		if err != nil {
			return fmt.Errorf("receive: %w", err)
		}
		if n == 0 {
			break
		}
		l.metrics.framesReceived[plane].Add(1)
		at += offset
		if at > now { // drops have been checked only up to now, so the frame must wait
			l.pendingFrame, l.pendingAt = l.buffer[:n], at
			break
		}
		l.deliver(l.buffer[:n], at)
	}
	l.runner.Advance(now)
	return nil
}

// deliver runs the steps that were due before the frame arrived, and then passes it to the runner.
func (l *Loop) deliver(frame []byte, at time.Duration) {
	l.firstFrameClockCheck.observe(frame, at)
	l.planMonitor.observe(frame)
	l.runner.Advance(at - 1)
	l.runner.Receive(frame, at)
}

// Now is the time since the TAI epoch.
func (l *Loop) Now() time.Duration { return l.Clock.Now() }

// Send sends a frame on a plane. A failure is counted and warned of once, but is
// not fatal, because the other planes provide redundancy.
func (l *Loop) Send(plane int, frame []byte) {
	err := l.Socket.Send(plane, frame)
	if err == nil {
		l.metrics.framesSent[plane].Add(1)
		return
	}
	l.metrics.sendErrors[plane].Add(1)
	if !l.warnedOfSendError[plane] {
		l.warnedOfSendError[plane] = true
		reason := err.Error()
		if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.ENOBUFS) {
			reason = "its queue is full, so its cable or switch takes too few frames"
		}
		l.Warn(fmt.Sprintf("cannot send on plane %s: %s", topology.PlaneName(plane), reason))
	}
}
