package afpacket

import (
	"cmp"
	"errors"
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// acceptXDP prepares a veth for a switch at its far end. Native XDP hands frames
// to the receiver's NAPI queue, and a veth without a program has one only while
// GRO is on. Other drivers need nothing.
func acceptXDP(fd int, name string) error {
	if info, err := unix.IoctlGetEthtoolDrvinfo(fd, name); err != nil ||
		unix.ByteSliceToString(info.Driver[:]) != "veth" {
		return nil
	}
	if err := enableGRO(fd, name); err != nil {
		return fmt.Errorf("turn GRO on, without which a veth loses what XDP sends it: %w; "+
			"run 'ethtool -K %s gro on' as root while the link is up", err, name)
	}
	return nil
}

// enableGRO turns GRO off and on again while the link is up, because only that transition lets
// the peer send XDP frames. The setting then survives link flaps.
func enableGRO(fd int, name string) error {
	on, err := ethtool(fd, name, unix.ETHTOOL_GGRO, 0)
	if err != nil {
		return err
	}
	err = whileUp(fd, name, func() error {
		_, offErr := ethtool(fd, name, unix.ETHTOOL_SGRO, 0)
		_, onErr := ethtool(fd, name, unix.ETHTOOL_SGRO, 1)
		return cmp.Or(offErr, onErr)
	})
	if on != 0 && errors.Is(err, unix.EPERM) {
		return nil // Root has already enabled GRO for an agent that has only CAP_NET_RAW.
	}
	return err
}

// whileUp runs f with the link up. A link that was down is set down again afterwards.
func whileUp(fd int, name string, f func() error) error {
	req, err := unix.NewIfreq(name)
	if err != nil {
		return err
	}
	if err := unix.IoctlIfreq(fd, unix.SIOCGIFFLAGS, req); err != nil {
		return err
	}
	flags := req.Uint16()
	if flags&unix.IFF_UP != 0 {
		return f()
	}
	req.SetUint16(flags | unix.IFF_UP)
	if err := unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, req); err != nil {
		return err
	}
	req.SetUint16(flags)
	return errors.Join(f(), unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, req))
}

// ethtool runs a command that takes a struct ethtool_value.
func ethtool(fd int, name string, command, value uint32) (uint32, error) {
	arg := [2]uint32{command, value}
	if err := ethtoolCall(fd, name, unsafe.Pointer(&arg)); err != nil {
		return 0, err
	}
	return arg[1], nil
}

func ethtoolCall(fd int, name string, arg unsafe.Pointer) error {
	req := struct {
		name [unix.IFNAMSIZ]byte
		data unsafe.Pointer
		_    [24]byte // the rest of struct ifreq
	}{data: arg}
	copy(req.name[:], name)
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&req)))
	if errno != 0 {
		return errno
	}
	return nil
}
