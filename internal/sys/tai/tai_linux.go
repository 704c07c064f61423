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

// Offset returns how far TAI is ahead of the wall clock. The kernel keeps the offset in whole seconds, so
// rounding removes a short stall between the two readings. After a long stall, Offset reads both again.
func (c Clock) Offset() time.Duration {
	for {
		before, now := time.Now(), c.Now()
		if time.Since(before) < time.Second/4 {
			return (now - time.Duration(before.UnixNano())).Round(time.Second)
		}
	}
}
