package agent

import "runtime"

// background has long work done on a thread that is not real-time. Under SCHED_RR
// it would keep a processor from every agent for 100 ms at a time, and end the
// process after longestBurn. The collector may wait for that thread without
// sleeping, so it is held off meanwhile.
func background(work func()) {
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer holdCollector()()
		defer leaveRealtime()()
		work()
	}()
}
