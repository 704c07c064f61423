package dataplane

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// locked runs f while no other process changes the switch of that name. The lock
// is an abstract socket address: that belongs to the calling thread's namespace,
// needs no file system, and is freed however its holder ends.
func locked(name string, f func() error) error {
	const patience = 30 * time.Second
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("lock the switch: %w", err)
	}
	defer unix.Close(fd) //nolint:errcheck // it never carries data
	address := &unix.SockaddrUnix{Name: fmt.Sprintf("@xtplan/%x", sha256.Sum256([]byte(name)))}
	for start := time.Now(); time.Since(start) < patience; time.Sleep(2 * time.Millisecond) {
		switch err := unix.Bind(fd, address); {
		case err == nil:
			return f()
		case !errors.Is(err, unix.EADDRINUSE):
			return fmt.Errorf("lock the switch: %w", err)
		}
	}
	return fmt.Errorf("another process has been changing it for %v; 'ss -xap | grep @xtplan' names it", patience)
}
