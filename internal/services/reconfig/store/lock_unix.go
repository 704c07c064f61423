//go:build unix

package store

import (
	"errors"
	"os"
	"syscall"
)

// tryLock locks the folder, and fails only if another process holds the lock. On a file
// system without locks, the folder is used unlocked.
func tryLock(dir *os.File) (ok bool) {
	return !errors.Is(syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}
