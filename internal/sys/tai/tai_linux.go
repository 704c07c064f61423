package tai

import (
	"time"

	"golang.org/x/sys/unix"
)

// Now is the time since the TAI epoch.
func (Clock) Now() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_TAI, &t) // every kernel with XDP has this clock
	return time.Duration(t.Nano())
}

// Offset is how far TAI is ahead of the wall clock. The kernel keeps it in whole seconds,
// so a stall between the two readings does no harm unless it is long; then it reads again.
func (c Clock) Offset() time.Duration {
	for {
		before, now := time.Now(), c.Now()
		if time.Since(before) < time.Second/4 {
			return (now - time.Duration(before.UnixNano())).Round(time.Second)
		}
	}
}
