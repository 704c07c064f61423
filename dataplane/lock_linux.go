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

// locked runs f while no other process changes the switch of that name.
func locked(name string, f func() error) error {
	const patience = 30 * time.Second
	for start := time.Now(); time.Since(start) < patience; time.Sleep(2 * time.Millisecond) {
		switch lock, err := claim("xtplan", name); {
		case err == nil:
			defer release(lock)
			return f()
		case !errors.Is(err, unix.EADDRINUSE):
			return fmt.Errorf("lock the switch: %w", err)
		}
	}
	return fmt.Errorf("another process has been changing it for %v; 'ss -xap | grep @xtplan/' names it", patience)
}

// claim takes a lock, or fails with EADDRINUSE. The lock is an abstract socket
// address: that belongs to the calling thread's namespace, needs no file system,
// and is freed however its holder ends.
func claim(purpose, name string) (io.Closer, error) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	lock := os.NewFile(uintptr(fd), purpose)
	if err := unix.Bind(fd, &unix.SockaddrUnix{
		Name: fmt.Sprintf("@%s/%x", purpose, sha256.Sum256([]byte(name))),
	}); err != nil {
		release(lock)
		return nil, err
	}
	return lock, nil
}
