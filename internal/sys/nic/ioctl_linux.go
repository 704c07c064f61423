package nic

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// ethtool runs the command at the start of arg, which has the layout of a struct in linux/ethtool.h.
func ethtool[T any](name string, arg *T) error {
	return withSocket(func(fd int) error {
		request := struct {
			name [unix.IFNAMSIZ]byte
			data *T
			_    [24]byte // the rest of struct ifreq
		}{data: arg}
		copy(request.name[:], name)
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
		if errno != 0 {
			return errno
		}
		return nil
	})
}

func withSocket(use func(fd int) error) error {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd) //nolint:errcheck // it never carries data
	return use(fd)
}
