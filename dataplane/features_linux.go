package dataplane

import (
	"encoding/binary"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// From linux/netdev.h.
const (
	netdevGet         = 1
	netdevIfindex     = 1
	netdevXDPFeatures = 3

	xdpRedirects = 1 << 1
	xdpTransmits = 1 << 2 // frames that were redirected to it
)

// lacks reports that an interface is known not to have an XDP feature. Kernels
// before 6.3 do not say.
func (i *iface) lacks(feature uint64) bool {
	family := genericGet(unix.GENL_ID_CTRL, unix.CTRL_CMD_GETFAMILY,
		nl.NewRtAttr(unix.CTRL_ATTR_FAMILY_NAME, nl.ZeroTerminated("netdev")), unix.CTRL_ATTR_FAMILY_ID)
	if len(family) != 2 {
		return false
	}
	features := genericGet(binary.NativeEndian.Uint16(family), netdevGet,
		nl.NewRtAttr(netdevIfindex, nl.Uint32Attr(i.index)), netdevXDPFeatures)
	return len(features) == 8 && binary.NativeEndian.Uint64(features)&feature == 0
}

// genericGet asks generic netlink for one attribute. It is nil on any failure.
func genericGet(family uint16, command byte, key *nl.RtAttr, want uint16) []byte {
	const version = 1
	req := nl.NewNetlinkRequest(int(family), 0)
	req.AddRawData(append([]byte{command, version, 0, 0}, key.Serialize()...))
	replies, err := req.Execute(unix.NETLINK_GENERIC, 0)
	if err != nil || len(replies) == 0 || len(replies[0]) < unix.GENL_HDRLEN {
		return nil
	}
	attrs, _ := nl.ParseRouteAttrAsMap(replies[0][unix.GENL_HDRLEN:])
	return attrs[want].Value
}
