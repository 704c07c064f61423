package afpacket

import (
	"encoding/binary"
	"math"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Driver is what ethtool shows about an interface. Fields that the driver does not report are zero.
type Driver struct {
	Name       string
	Speed      int64 // bit/s
	HalfDuplex bool
	Offloads   map[string]bool // the enabled offloads, by their names in the kernel
}

// QueryDriver reads an interface's driver settings. It changes nothing, and needs no privilege.
func QueryDriver(name string) (d Driver) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return d
	}
	defer unix.Close(fd) //nolint:errcheck // it never carries data
	if info, err := unix.IoctlGetEthtoolDrvinfo(fd, name); err == nil {
		d.Name = unix.ByteSliceToString(info.Driver[:])
	}
	link := struct { // struct ethtool_cmd
		command   uint32
		_         [2]uint32
		speedLow  uint16
		duplex    uint8
		_         [13]uint8
		speedHigh uint16
		_         [14]uint8
	}{command: unix.ETHTOOL_GSET}
	if ethtoolCall(fd, name, unsafe.Pointer(&link)) == nil {
		// A veth reports 10 Gbit/s, but has no real line rate.
		if megabits := int64(link.speedHigh)<<16 | int64(link.speedLow); megabits < math.MaxUint32 && d.Name != "veth" {
			d.Speed = megabits * 1e6
			d.HalfDuplex = megabits > 0 && link.duplex == 0
		}
	}
	d.Offloads = offloads(fd, name)
	return d
}

func offloads(fd int, name string) map[string]bool {
	const featureSet, maxFeatures = 4, 256 // ETH_SS_FEATURES; kernels have about 64
	// The kernel writes all its names regardless of the buffer's size, so count them first.
	count := [5]uint32{unix.ETHTOOL_GSSET_INFO}
	binary.NativeEndian.PutUint64(unsafe.Slice((*byte)(unsafe.Pointer(&count[2])), 8), 1<<featureSet)
	if ethtoolCall(fd, name, unsafe.Pointer(&count)) != nil || count[4] > maxFeatures {
		return nil
	}
	names := struct {
		command, set, count uint32
		text                [maxFeatures][32]byte
	}{command: unix.ETHTOOL_GSTRINGS, set: featureSet, count: count[4]}
	state := struct {
		command, size uint32
		blocks        [maxFeatures / 32]struct{ _, _, active, _ uint32 }
	}{command: unix.ETHTOOL_GFEATURES, size: maxFeatures / 32}
	if ethtoolCall(fd, name, unsafe.Pointer(&names)) != nil || ethtoolCall(fd, name, unsafe.Pointer(&state)) != nil {
		return nil
	}
	on := map[string]bool{}
	for i := range count[4] {
		if state.blocks[i/32].active>>(i%32)&1 == 1 {
			on[unix.ByteSliceToString(names.text[i][:])] = true
		}
	}
	return on
}
