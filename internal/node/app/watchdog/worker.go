// Package watchdog protects a node from its apps. Each part of an app (a sensor, controller or
// actuator) runs on its own goroutine and uses its own buffers. A call that panics or never
// returns therefore only causes an error, and cannot write to the node's memory afterwards.
package watchdog

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync/atomic"
	"time"
)

// These errors report a call that did not return normally.
var (
	ErrTimeout = errors.New("timed out")
	ErrPanic   = errors.New("panicked")
)

// Limits configures the watchdog of one part of an app.
type Limits struct {
	// Call is the timeout of each call. If it is 0, calls run directly, without a watchdog.
	Call time.Duration
	// Realtime runs each call on the caller's CPUs, at the caller's priority.
	// The caller must be locked to its thread.
	Realtime bool
}

// timeoutSlices is the number of timers into which a timeout is split. A stall of the
// whole host uses up only one of them, and so is not blamed on the app.
const timeoutSlices = 8

// closeTimeout is how long a part of an app may take to close.
const closeTimeout = 2 * time.Second

// worker runs the calls to one part of an app on a separate goroutine.
type worker struct {
	Limits
	part     any
	calls    chan func() error
	result   chan error
	timedOut atomic.Bool // a call timed out, and its result has not been discarded yet
	timer    *time.Timer
	thread   thread
	closed   bool

	slotTimer       *time.Timer
	slotEnded       chan struct{}
	overdueSince    time.Time
	returnedAt      time.Time // of the last call, if Realtime
	abandoned, gone atomic.Bool
}

func newWorker(part any, limits Limits) *worker {
	w := &worker{Limits: limits, part: part}
	if limits.Call == 0 {
		return w
	}
	w.calls = make(chan func() error, 1)
	w.result = make(chan error, 1)
	w.timer = time.NewTimer(limits.Call)
	ready := make(chan struct{})
	go func() {
		if limits.Realtime {
			runtime.LockOSThread() // never unlocked, so that Go ends the thread instead of reusing its settings
			w.thread = thisThread()
		}
		close(ready)
		for call := range w.calls {
			err := callAndRecover(call)
			if limits.Realtime {
				w.returnedAt = time.Now()
			}
			w.result <- err
		}
		w.closeIfAbandoned()
	}()
	<-ready
	return w
}

// Stuck reports whether a call that timed out has still not returned. Until it
// returns, every other call fails at once.
func (w *worker) Stuck() bool { return w.timedOut.Load() && len(w.result) == 0 }

// acquireBuffers lets the caller use the part's buffers. It fails if a call that timed out still uses them.
func (w *worker) acquireBuffers() error {
	if w.Stuck() {
		return ErrTimeout
	}
	if w.timedOut.Swap(false) {
		_ = <-w.result //nolint:staticcheck // the result of a call that timed out is of no use
	}
	return nil
}

// runCall runs a call with a timeout. The caller must have called acquireBuffers.
func (w *worker) runCall(call func() error, timeout time.Duration) error {
	if w.Call == 0 {
		return call()
	}
	w.dispatch(call)
	if returned, err := w.await(timeout); returned {
		return err
	}
	return w.timeOut(timeout)
}

func (w *worker) dispatch(call func() error) {
	if w.Realtime {
		w.thread.copyCallerSettings()
	}
	w.calls <- call
}

func (w *worker) await(timeout time.Duration) (returned bool, err error) {
	for range timeoutSlices {
		w.timer.Reset(timeout / timeoutSlices)
		select {
		case err := <-w.result:
			return true, err
		case <-w.timer.C:
		}
	}
	return false, nil
}

func (w *worker) timeOut(timeout time.Duration) error {
	w.timedOut.Store(true)
	if w.Realtime {
		w.thread.demote()
	}
	return fmt.Errorf("%w after %v", ErrTimeout, timeout)
}

// Interrupter is implemented by a part of an app whose current call can be aborted.
type Interrupter interface{ Interrupt() }

// Close closes the part, unless it is stuck in a call.
func (w *worker) Close() error {
	if w.closed {
		return nil
	}
	w.closed = true
	if w.calls != nil {
		defer close(w.calls)
	}
	if w.acquireBuffers() != nil {
		if part, ok := w.part.(Interrupter); ok {
			part.Interrupt()
		}
		return nil
	}
	if closer, ok := w.part.(io.Closer); ok {
		w.Realtime = false
		return w.runCall(closer.Close, closeTimeout)
	}
	return nil
}

// Close closes a part of an app that has no watchdog, with a timeout, if the part is an io.Closer.
func Close(part any) error { return newWorker(part, Limits{Call: closeTimeout}).Close() }

func callAndRecover(call func() error) (err error) {
	defer Recover(&err)
	return call()
}

// Recover turns a panic into an error that names the panic's location. It must be deferred.
func Recover(err *error) {
	if value := recover(); value != nil {
		*err = fmt.Errorf("%w%s: %v", ErrPanic, panicLocation(), value)
	}
}

// panicLocation returns the file and line of the innermost caller outside the standard library.
func panicLocation() string {
	var callers [32]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers[:])])
	for frame, more := frames.Next(); more; frame, more = frames.Next() {
		root, _, nested := strings.Cut(frame.Function, "/")
		if strings.HasPrefix(root, "main.") || nested && strings.Contains(root, ".") {
			return fmt.Sprintf(" at %s:%d", frame.File, frame.Line)
		}
	}
	return ""
}
