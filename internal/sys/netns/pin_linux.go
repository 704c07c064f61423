package netns

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// Pin mounts the namespace on a new file, which keeps it until Unpin or a reboot.
func (n *Namespace) Pin(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o400)
	if err != nil {
		return err
	}
	if err := errors.Join(file.Close(), n.withFD(func(fd int) error {
		return unix.Mount("/proc/self/fd/"+strconv.Itoa(fd), path, "", unix.MS_BIND, "")
	})); err != nil {
		return fmt.Errorf("mount a network namespace on %s: %w", path, err)
	}
	return nil
}

// Open opens the namespace that is pinned at path.
func Open(path string) (*Namespace, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if kind, err := unix.IoctlRetInt(int(file.Fd()), unix.NS_GET_NSTYPE); err != nil || kind != unix.CLONE_NEWNET {
		return nil, errors.Join(fmt.Errorf("no network namespace is mounted on %s", path), file.Close())
	}
	return &Namespace{file}, nil
}

// Unpin undoes Pin, even one that was interrupted.
func Unpin(path string) error {
	if err := unix.Unmount(path, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW); err != nil && !errors.Is(err, unix.EINVAL) {
		return fmt.Errorf("unmount %s: %w", path, err)
	}
	return os.Remove(path)
}

// ContainsProcess reports whether a process is in the namespace.
func (n *Namespace) ContainsProcess(pid int) bool {
	own, err := n.file.Stat()
	if err != nil {
		return false
	}
	other, err := os.Stat("/proc/" + strconv.Itoa(pid) + "/ns/net")
	return err == nil && os.SameFile(own, other)
}

// Exec replaces this process with a program inside the namespace. The program
// gets mounts of its own, in which /sys shows the namespace's interfaces.
func (n *Namespace) Exec(path string, args, env []string) error {
	failed := make(chan error)
	go func() {
		runtime.LockOSThread() // It is never unlocked, because a failure leaves the thread in other namespaces.
		if err := n.enter(); err != nil {
			failed <- fmt.Errorf("enter a network namespace: %w", err)
		} else if err := remountSys(); err != nil {
			failed <- fmt.Errorf("mount /sys in a network namespace: %w", err)
		} else {
			failed <- fmt.Errorf("run %s: %w", path, syscall.Exec(path, args, env))
		}
	}()
	return <-failed
}

func remountSys() error {
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		return err
	}
	// Otherwise the new /sys mount would propagate to the host.
	if err := unix.Mount("", "/", "", unix.MS_SLAVE|unix.MS_REC, ""); err != nil {
		return err
	}
	return unix.Mount("sysfs", "/sys", "sysfs", 0, "")
}
