package netns

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

// Namespace is a network namespace. It lasts until it is closed and the last
// process or socket inside it is gone.
type Namespace struct{ file *os.File }

// New creates an empty namespace. IPv6 is disabled in it, because each interface would
// otherwise send neighbor discovery frames.
func New() (*Namespace, error) {
	var n *Namespace
	err := onOwnThread(func() (err error) {
		if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
			return err
		}
		if err := disableIPv6(); err != nil {
			return err
		}
		n, err = Current()
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("make a network namespace: %w", err)
	}
	return n, nil
}

func disableIPv6() error {
	// Writing "all" also sets the default for future interfaces.
	err := os.WriteFile("/proc/sys/net/ipv6/conf/all/disable_ipv6", []byte("1"), 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // a kernel without IPv6
	}
	return err
}

// Current opens the namespace of the calling thread.
func Current() (*Namespace, error) {
	file, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		return nil, err
	}
	return &Namespace{file}, nil
}

// Do runs f on a thread inside the namespace, and waits for it. Sockets and
// child processes that f makes stay inside; goroutines that it starts do not.
// Calls may nest and may run in parallel.
func (n *Namespace) Do(f func() error) error {
	return onOwnThread(func() error {
		if err := n.enter(); err != nil {
			return fmt.Errorf("enter a network namespace: %w", err)
		}
		return f()
	})
}

// Close releases this reference to the namespace.
func (n *Namespace) Close() error { return n.file.Close() }

func (n *Namespace) enter() error {
	return n.withFD(func(fd int) error { return unix.Setns(fd, unix.CLONE_NEWNET) })
}

// withFD calls f with the namespace's descriptor. A concurrent Close cannot free the descriptor meanwhile.
func (n *Namespace) withFD(f func(fd int) error) error {
	conn, err := n.file.SyscallConn()
	if err != nil {
		return err
	}
	if closed := conn.Control(func(fd uintptr) { err = f(int(fd)) }); closed != nil {
		return closed
	}
	return err
}

// onOwnThread runs f on a locked OS thread, whose namespace f may change. Afterwards the thread
// returns to its original namespace and keeps running, because its exit would trigger the Pdeathsig
// of any child that it started. A thread that cannot return stays locked, so the Go runtime ends it.
func onOwnThread(f func() error) error {
	done := make(chan error)
	go func() {
		err := errors.New("netns: the function ended its goroutine")
		defer func() { done <- err }()
		runtime.LockOSThread()
		original, openErr := Current()
		if openErr != nil {
			runtime.UnlockOSThread()
			err = openErr
			return
		}
		defer func() {
			if original.enter() == nil {
				runtime.UnlockOSThread()
			}
			_ = original.Close()
		}()
		err = f()
	}()
	return <-done
}
