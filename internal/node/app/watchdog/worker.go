// Package watchdog keeps a node alive whatever its apps do. Each part of an app
// works on a goroutine and on buffers of its own, so that a call which panics or
// never returns is only an error, and cannot touch the node's memory afterwards.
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

// The ways in which a call fails, besides an error of the app's own.
var (
	ErrTimeout = errors.New("timed out")
	ErrPanic   = errors.New("panicked")
)

// Limits say how a part's calls are watched.
type Limits struct {
	// Call is how long to wait for one. With 0 it is made in place, unwatched.
	Call time.Duration
	// Realtime runs each call on the caller's processors, at its priority.
	// The caller must be locked to its thread.
	Realtime bool
}

// A limit passes in this many slices. A stall of the whole host uses up only
// one, and so is not blamed on the app.
const slices = 8

// closeLimit is how long a part may take to close.
const closeLimit = 2 * time.Second

type worker struct {
	Limits
	part   any
	calls  chan func() error
	result chan error
	busy   atomic.Bool
	timer  *time.Timer
	thread thread
	closed bool
}

func newWorker(part any, limits Limits) *worker {
	w := &worker{Limits: limits, part: part}
	if limits.Call == 0 {
		return w
	}
	w.calls, w.result, w.timer = make(chan func() error, 1), make(chan error, 1), time.NewTimer(limits.Call)
	ready := make(chan struct{})
	go func() {
		if limits.Realtime {
			runtime.LockOSThread() // and never unlocked, so that the thread ends with its settings
			w.thread = thisThread()
		}
		close(ready)
		for call := range w.calls {
			w.result <- protect(call)
		}
	}()
	<-ready
	return w
}

// Stuck reports whether a call that timed out has still not returned. Until it
// does, every other fails at once.
func (w *worker) Stuck() bool { return w.busy.Load() && len(w.result) == 0 }

// claim makes the part's buffers the caller's.
func (w *worker) claim() error {
	if w.Stuck() {
		return ErrTimeout
	}
	if w.busy.Swap(false) {
		_ = <-w.result //nolint:staticcheck // the error of a cycle that is over
	}
	return nil
}

// do follows a claim.
func (w *worker) do(call func() error, limit time.Duration) error {
	if w.Call == 0 {
		return call()
	}
	if w.Realtime {
		w.thread.follow()
	}
	w.calls <- call
	for range slices {
		w.timer.Reset(limit / slices)
		select {
		case err := <-w.result:
			return err
		case <-w.timer.C:
		}
	}
	w.busy.Store(true)
	if w.Realtime {
		w.thread.demote()
	}
	return fmt.Errorf("%w after %v", ErrTimeout, limit)
}

// Interrupter is a part whose call under way can be ended from outside.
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
	if w.claim() != nil {
		if part, ok := w.part.(Interrupter); ok {
			part.Interrupt()
		}
		return nil
	}
	if closer, ok := w.part.(io.Closer); ok {
		w.Realtime = false
		return w.do(closer.Close, closeLimit)
	}
	return nil
}

// Close closes a part whose other calls were not watched, if it is an io.Closer.
func Close(part any) error { return newWorker(part, Limits{Call: closeLimit}).Close() }

func protect(call func() error) (err error) {
	defer Recover(&err)
	return call()
}

// Recover turns a panic into an error that says where it was. Defer it.
func Recover(err *error) {
	if value := recover(); value != nil {
		*err = fmt.Errorf("%w%s: %v", ErrPanic, culprit(), value)
	}
}

// culprit is the innermost caller outside the standard library.
func culprit() string {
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
