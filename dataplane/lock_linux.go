package dataplane

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// withLock runs f while no other process changes the switch of that name.
func withLock(name string, f func() error) error {
	const timeout = 30 * time.Second
	for start := time.Now(); time.Since(start) < timeout; time.Sleep(2 * time.Millisecond) {
		switch lock, err := tryLock("xtplan", name); {
		case err == nil:
			defer closeQuietly(lock)
			return f()
		case !errors.Is(err, unix.EADDRINUSE):
			return fmt.Errorf("lock the switch: %w", err)
		}
	}
	return fmt.Errorf("another process has been changing it for %v; 'ss -xap | grep @xtplan/' names it", timeout)
}

// tryLock takes a lock, or fails with EADDRINUSE. The lock is an abstract socket address,
// which belongs to the calling thread's network namespace, needs no file system, and is
// released however its process ends.
func tryLock(purpose, name string) (io.Closer, error) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	lock := os.NewFile(uintptr(fd), purpose)
	address := &unix.SockaddrUnix{Name: fmt.Sprintf("@%s/%x", purpose, sha256.Sum256([]byte(name)))}
	if err := unix.Bind(fd, address); err != nil {
		closeQuietly(lock)
		return nil, err
	}
	return lock, nil
}
