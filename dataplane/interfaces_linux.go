package dataplane

import (
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"

	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
)

// iface is a network interface and the programs that are attached to it.
type iface struct {
	netlink.Link
	name           string
	index          uint32
	owner          *attachedProgram          // one of those in hooks, or nil if it is not a port
	hooks          map[Mode]*attachedProgram // the programs of the switch that has it as a port
	foreignProgram string                    // describes any other program or filter that gets its frames first
}

// listInterfaces lists the interfaces of the calling thread's namespace.
func listInterfaces() ([]*iface, error) {
	links, err := netns.Dump(netlink.LinkList)
	if err != nil {
		return nil, fmt.Errorf("list the interfaces: %w", err)
	}
	all := make([]*iface, len(links))
	known := programCache{}
	for n, l := range links {
		i := &iface{Link: l, name: l.Attrs().Name, index: uint32(l.Attrs().Index)}
		i.hooks = map[Mode]*attachedProgram{}
		if err := errors.Join(i.inspectXDP(known), i.inspectTC(known)); err != nil {
			return nil, fmt.Errorf("inspect %s: %w", i.name, err)
		}
		all[n] = i
	}
	return all, nil
}

func (i *iface) inspectXDP(known programCache) error {
	xdp := i.Attrs().Xdp
	if xdp == nil || !xdp.Attached {
		return nil
	}
	r, err := known.lookup(ebpf.ProgramID(xdp.ProgId))
	if r == nil || xdp.AttachMode != nl.XDP_ATTACHED_DRV {
		i.foreignProgram = fmt.Sprintf("an XDP program that is not xtplan's; see 'ip link show dev %s'", i.name)
		return err
	}
	i.owner, i.hooks[XDP] = r, r
	return nil
}

func (i *iface) inspectTC(known programCache) error {
	// Kernels before 6.6 have no TCX, so the query fails there.
	tcx, err := link.QueryPrograms(link.QueryOptions{Target: int(i.index), Attach: ebpf.AttachTCXIngress})
	if err == nil && len(tcx.Programs) > 0 {
		i.foreignProgram = fmt.Sprintf("a TCX program that is not xtplan's; see 'bpftool net show dev %s'", i.name)
	}
	filters, err := i.filters(netlink.HANDLE_MIN_INGRESS)
	if err != nil {
		return err
	}
	for _, f := range filters {
		var r *attachedProgram
		if program, ok := f.(*netlink.BpfFilter); ok {
			if r, err = known.lookup(ebpf.ProgramID(program.Id)); err != nil {
				return err
			}
		}
		if r == nil || i.owner != nil && i.owner.switchID() != r.switchID() {
			i.foreignProgram = fmt.Sprintf("a TC filter that is not xtplan's; see 'tc filter show dev %s ingress'",
				i.name)
			continue
		}
		i.owner, i.hooks[TC] = r, r
	}
	return nil
}

// lacksXDPFeature reports whether the interface is known to lack a feature.
func (i *iface) lacksXDPFeature(feature afpacket.XDPFeature) bool {
	has, known := afpacket.HasXDPFeature(i.index, feature)
	return known && !has
}

func (i *iface) filters(parent uint32) ([]netlink.Filter, error) {
	return netns.Dump(func() ([]netlink.Filter, error) { return netlink.FilterList(i.Link, parent) })
}
