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

// ReadState needs no privilege, and changes nothing.
func ReadState() (State, error) {
	var t unix.Timex // with no mode set, adjtimex only reads
	if _, err := unix.Adjtimex(&t); err != nil {
		return State{}, err
	}
	return State{
		Offset:       time.Duration(t.Tai) * time.Second,
		Synchronised: t.Status&unix.STA_UNSYNC == 0,
		MaxError:     time.Duration(t.Maxerror) * time.Microsecond,
	}, nil
}
