package packet

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// acceptXDP prepares a veth for a switch at its far end. Native XDP hands frames
// to the receiver's NAPI queue, and a veth without a program has one only while
// GRO is on. Other drivers need nothing.
func acceptXDP(fd int, name string) error {
	if info, err := unix.IoctlGetEthtoolDrvinfo(fd, name); err != nil || unix.ByteSliceToString(info.Driver[:]) != "veth" {
		return nil
	}
	if err := enableGRO(fd, name); err != nil {
		return fmt.Errorf("turn GRO on, without which a veth loses what XDP sends it: %w; "+
			"run 'ethtool -K %s gro on' as root while the link is up", err, name)
	}
	return nil
}

func enableGRO(fd int, name string) error {
	_, err := ethtool(fd, name, unix.ETHTOOL_SGRO, 1)
	return err
}

// ethtool runs a command that takes a struct ethtool_value.
func ethtool(fd int, name string, command, value uint32) (uint32, error) {
	arg := [2]uint32{command, value}
	req := struct {
		name [unix.IFNAMSIZ]byte
		data *[2]uint32
		_    [24]byte // the rest of struct ifreq
	}{data: &arg}
	copy(req.name[:], name)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&req))); errno != 0 {
		return 0, errno
	}
	return arg[1], nil
}
