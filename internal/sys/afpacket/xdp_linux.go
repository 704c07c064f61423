package afpacket

import (
	"encoding/binary"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// XDPFeature is a bit of enum netdev_xdp_act in linux/netdev.h.
type XDPFeature uint64

// The features that a switch needs.
const (
	XDPRedirect XDPFeature = 1 << 1 // the driver can redirect the frames that it receives
	XDPTransmit XDPFeature = 1 << 2 // the driver can send frames that were redirected to it
)

// HasXDPFeature reports whether an interface's driver has a feature. Kernels before 6.3
// do not report features, so known is false there. The query needs no privilege.
func HasXDPFeature(ifindex uint32, feature XDPFeature) (has, known bool) {
	const commandGet, attrIfindex, attrXDPFeatures = 1, 1, 3 // from linux/netdev.h
	family := genericGet(unix.GENL_ID_CTRL, unix.CTRL_CMD_GETFAMILY,
		nl.NewRtAttr(unix.CTRL_ATTR_FAMILY_NAME, nl.ZeroTerminated("netdev")), unix.CTRL_ATTR_FAMILY_ID)
	if len(family) != 2 {
		return false, false
	}
	features := genericGet(binary.NativeEndian.Uint16(family), commandGet,
		nl.NewRtAttr(attrIfindex, nl.Uint32Attr(ifindex)), attrXDPFeatures)
	if len(features) != 8 {
		return false, false
	}
	return XDPFeature(binary.NativeEndian.Uint64(features))&feature != 0, true
}

// genericGet reads one attribute over generic netlink, and returns nil on any failure. It writes the
// header itself, because the library's Genlmsg, which GenlFamilyGet uses, reads two bytes past its own end.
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
