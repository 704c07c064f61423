package netns

import (
	"errors"
	"time"

	"github.com/vishvananda/netlink"
)

// Dump repeats a netlink listing until no change to the list interrupts it. It
// gives up after about five seconds.
func Dump[T any](list func() (T, error)) (T, error) {
	const attempts = 100
	for attempt := 1; ; attempt++ {
		result, err := list()
		if !errors.Is(err, netlink.ErrDumpInterrupted) || attempt == attempts {
			return result, err
		}
		time.Sleep(time.Duration(attempt) * time.Millisecond)
	}
}
