package doctor

import (
	"fmt"
	"net"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
	nicsettings "github.com/xtplan/xtplan/internal/sys/nic"
)

type links []netlink.Link

func listLinks() (links, error) {
	all, err := netns.Dump(netlink.LinkList)
	if err != nil {
		return nil, fmt.Errorf("list the interfaces: %w", err)
	}
	return all, nil
}

// candidates are the interfaces that could be cabled: not bridges, VLANs or tunnels.
func (all links) candidates() (names []string) {
	for _, l := range all {
		if l.Attrs().EncapType == "ether" && (l.Type() == "device" || l.Type() == "veth") {
			names = append(names, l.Attrs().Name)
		}
	}
	return names
}

func (all links) inspect(name string) (nic, error) {
	i := slices.IndexFunc(all, func(l netlink.Link) bool {
		return l.Attrs().Name == name || slices.Contains(l.Attrs().AltNames, name)
	})
	if i < 0 {
		return nic{}, fmt.Errorf("no interface is named %q%s", name, suggest.Hint(name, all.candidates()))
	}
	attrs := all[i].Attrs()
	settings, err := nicsettings.Read(attrs.Name)
	if err != nil {
		return nic{}, err
	}
	n := nic{
		iface: attrs.Name, index: attrs.Index, mtu: attrs.MTU, ethernet: attrs.EncapType == "ether",
		up: attrs.Flags&net.FlagUp != 0, carrier: attrs.RawFlags&unix.IFF_LOWER_UP != 0, program: firstProgram(all[i]),
		driver: settings.Driver,
	}
	if settings.Link != nil {
		n.speed = settings.Link.Speed
		n.halfDuplex = settings.Link.HalfDuplex
	}
	if attrs.Statistics != nil {
		n.received = attrs.Statistics.RxPackets
	}
	for _, l := range all {
		if l.Attrs().Index == attrs.MasterIndex {
			n.master = l.Attrs().Name
		}
	}
	n.nativeXDP, n.xdpKnown = afpacket.HasXDPFeature(uint32(attrs.Index), afpacket.XDPRedirect)
	addresses, err := netns.Dump(func() ([]netlink.Addr, error) { return netlink.AddrList(all[i], netlink.FAMILY_ALL) })
	for _, a := range addresses {
		if !a.IP.IsLinkLocalUnicast() {
			n.addresses = append(n.addresses, a.IP.String())
		}
	}
	return n, err
}

func firstProgram(l netlink.Link) string {
	if xdp := l.Attrs().Xdp; xdp != nil && xdp.Attached {
		return "XDP"
	}
	tcx, err := link.QueryPrograms(link.QueryOptions{Target: l.Attrs().Index, Attach: ebpf.AttachTCXIngress})
	if err == nil && len(tcx.Programs) > 0 {
		return "TCX ingress"
	}
	filters, _ := netns.Dump(func() ([]netlink.Filter, error) {
		return netlink.FilterList(l, netlink.HANDLE_MIN_INGRESS)
	})
	if len(filters) > 0 {
		return "TC ingress"
	}
	return ""
}
