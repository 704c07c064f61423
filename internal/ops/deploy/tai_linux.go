package deploy

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// SetTAIOffset puts CLOCK_TAI that many seconds ahead of CLOCK_REALTIME, for the whole host.
func SetTAIOffset(seconds int32) error {
	var state unix.Timex
	if _, err := unix.Adjtimex(&state); err == nil && state.Tai == seconds {
		return nil
	}
	change := unix.Timex{Modes: unix.ADJ_TAI}
	setLong(&change.Constant, seconds)
	if _, err := unix.Adjtimex(&change); err != nil {
		return fmt.Errorf("set the TAI offset, which needs CAP_SYS_TIME: %w", err)
	}
	return nil
}

// setLong fills a C long, whose width depends on the architecture.
func setLong[T int32 | int64](field *T, value int32) { *field = T(value) }
