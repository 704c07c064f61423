package main

import (
	"time"

	"golang.org/x/sys/unix"
)

// processorTime is the whole process's, so that collecting garbage counts.
func processorTime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t) // Linux has had it since 2.6.12
	return time.Duration(t.Nano())
}
