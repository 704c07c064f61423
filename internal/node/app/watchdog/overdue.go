package watchdog

import (
	"errors"
	"io"
	"time"
)

// This file lets a caller go on without a call that has not returned, and give up its part for good.

// ErrOverdue means that a call has used up its slot, and goes on. Go code then has no real-time priority.
var ErrOverdue = errors.New("still running")

// runCallWithin is like runCall, but waits only for the length of a slot.
func (w *worker) runCallWithin(call func() error, slot time.Duration) error {
	w.dispatch(call)
	if w.slotTimer == nil {
		w.slotEnded = make(chan struct{}, 1)
		w.slotTimer = time.AfterFunc(slot, w.endSlot)
	} else {
		w.slotTimer.Reset(slot)
	}
	select {
	case err := <-w.result:
		if !w.slotTimer.Stop() {
			<-w.slotEnded
		}
		return err
	case <-w.slotEnded:
		w.timedOut.Store(true)
		w.overdueSince = time.Now()
		return ErrOverdue
	}
}

// endSlot runs on the timer's thread. The caller shares a CPU and a priority with the
// call, and so could not demote one that spins until its time slice was over.
func (w *worker) endSlot() {
	if w.Realtime && !w.IsProgram() {
		w.thread.demote()
	}
	w.slotEnded <- struct{}{}
}

// resumeCall waits for an overdue call, at the caller's priority, for what is left of its time limit.
func (w *worker) resumeCall(slot time.Duration) error {
	w.timedOut.Store(false)
	w.overdueSince = time.Time{}
	if w.Realtime {
		w.thread.copyCallerSettings()
	}
	if returned, err := w.await(w.Call - slot); returned {
		return err
	}
	return w.timeOut(w.Call)
}

// ReturnedAt returns when the call returned that has just been resumed with success.
func (w *worker) ReturnedAt() time.Time { return w.returnedAt }

// Ender is implemented by a part of an app that can end by itself, as a process can.
type Ender interface{ Ended() bool }

// Usable reports whether the part is ready for a call: it is neither stuck, nor has it ended.
func (w *worker) Usable() bool {
	if w.Stuck() {
		return false
	}
	ender, ok := w.part.(Ender)
	return !ok || !ender.Ended()
}

// IsProgram reports whether the part runs in a process of its own, for which the worker's thread only waits.
func (w *worker) IsProgram() bool {
	_, ok := w.part.(Interrupter)
	return ok
}

// JustOverdue reports whether a call's slot ended so recently that a slow host can explain it. A
// program gets its whole time limit, because starting another would make such a host slower still.
func (w *worker) JustOverdue() bool {
	grace := w.Call / timeoutSlices
	if w.IsProgram() {
		grace = w.Call
	}
	return w.Stuck() && time.Since(w.overdueSince) < grace
}

// Abandon gives up a part that is not usable. It aborts the call if the part allows
// that, by way of background. The part is closed if the call ever returns.
func (w *worker) Abandon(background func(work func())) {
	w.closed = true
	w.abandoned.Store(true)
	close(w.calls)
	if part, ok := w.part.(Interrupter); ok {
		background(part.Interrupt)
	}
}

// closeIfAbandoned is the last act of the worker's goroutine.
func (w *worker) closeIfAbandoned() {
	if closer, ok := w.part.(io.Closer); ok && w.abandoned.Load() {
		_ = callAndRecover(closer.Close) // the failure that led here has been reported
	}
	w.gone.Store(true)
}

// Gone reports whether an abandoned part has returned from its last call.
func (w *worker) Gone() bool { return w.gone.Load() }
