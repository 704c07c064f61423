package agent

import "runtime"

// runInBackground runs long work on a thread that is not real-time. Under SCHED_RR
// the work would block other agents on its CPU for 100 ms at a time, and the
// process would be killed after maxRealtimeCPUTime. Garbage collection is postponed
// meanwhile, because the collector may busy-wait for the low-priority thread.
//
// The work does not start before Run, because SetRealtime is called between New
// and Run and would make this thread real-time again.
func (a *Agent) runInBackground(work func()) {
	go func() {
		<-a.running
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer postponeGC()()
		defer leaveRealtime()()
		work()
	}()
}
