//go:build unix

package store

import (
	"errors"
	"os"
	"syscall"
)

// taken locks the folder unless another process has. A file system without locks goes without.
func taken(dir *os.File) bool {
	return errors.Is(syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}
