package agent

import "runtime"

// background has long work done on a thread that is not real-time. Under SCHED_RR
// it would keep a processor from every agent for 100 ms at a time, and end the
// process after longestBurn. The collector may wait for that thread without
// sleeping, so it is held off meanwhile.
//
// The work waits for Run: Realtime comes after New, and takes in every thread.
func (a *Agent) background(work func()) {
	go func() {
		<-a.running
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer holdCollector()()
		defer leaveRealtime()()
		work()
	}()
}
