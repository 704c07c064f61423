package main

import (
	"time"

	"golang.org/x/sys/unix"
)

// processorTime returns the CPU time of the whole process, so that garbage collection is included.
func processorTime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t) // cannot fail: Linux has had this clock since 2.6.12
	return time.Duration(t.Nano())
}
