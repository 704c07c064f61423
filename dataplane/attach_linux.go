package dataplane

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Bits that record what a switch has changed on an interface, besides attaching a program.
const (
	madePromiscuous uint32 = 1 << iota
	addedQdisc
	addedQueues
)

// xdpUnsupportedError is a failure to attach in XDP mode that TC mode would avoid.
type xdpUnsupportedError struct{ error }

// attach attaches the program through netlink, because a BPF link would need an open descriptor
// or a pin to persist. It replaces the switch's own program atomically, and never another program.
// Some drivers reset their link for any change of the XDP program, so an equal program stays.
func (s *Switch) attach(i *iface, mode Mode, program *openProgram) error {
	if program.equals(i.hooks[mode]) {
		return nil
	}
	attach := s.attachTC
	if mode == XDP {
		attach = attachXDP
	}
	if err := attach(i, program.Program); err != nil {
		return err
	}
	i.hooks[mode] = program.attachedProgram
	return nil
}

func (s *Switch) makePromiscuous(i *iface) error {
	if i.Attrs().RawFlags&unix.IFF_PROMISC != 0 {
		return nil
	}
	if err := s.applyChange(i, madePromiscuous, func() error { return netlink.SetPromiscOn(i.Link) }); err != nil {
		return fmt.Errorf("make %s promiscuous: %w", i.name, err)
	}
	return nil
}

func attachXDP(i *iface, program *ebpf.Program) error {
	flags := unix.XDP_FLAGS_DRV_MODE
	if i.hooks[XDP] == nil {
		flags |= unix.XDP_FLAGS_UPDATE_IF_NOEXIST
	}
	switch err := netlink.LinkSetXdpFdWithFlags(i.Link, program.FD(), flags); {
	case err == nil:
		return nil
	case errors.Is(err, unix.EBUSY), errors.Is(err, unix.EEXIST):
		return fmt.Errorf("%s has just been given another XDP program; use another interface", i.name)
	default:
		return xdpUnsupportedError{explainXDP(i, err)}
	}
}

// explainXDP guesses why XDP was refused, because drivers return different errors for a large MTU.
func explainXDP(i *iface, err error) error {
	switch mtu := i.Attrs().MTU; {
	case i.Type() == "veth" && errors.Is(err, unix.ERANGE):
		return fmt.Errorf("%s (MTU %d) or its peer has too large an MTU for native XDP; "+
			"run 'ip link set %[1]s mtu %[3]d' and the same at the far end", i.name, mtu, planeMTU)
	case mtu > planeMTU:
		return fmt.Errorf("%s refuses native XDP at an MTU of %d (%w); run 'ip link set %[1]s mtu %[4]d'",
			i.name, mtu, err, planeMTU)
	case errors.Is(err, unix.EOPNOTSUPP):
		return fmt.Errorf("%s has no native XDP", i.name)
	}
	return fmt.Errorf("%s refuses native XDP (%w)", i.name, err)
}

func (s *Switch) attachTC(i *iface, program *ebpf.Program) error {
	filter := i.filter()
	filter.Fd = program.FD()
	install := netlink.FilterReplace
	if i.hooks[TC] == nil {
		install = netlink.FilterAdd
		err := s.applyChange(i, addedQdisc, func() error { return netlink.QdiscAdd(i.qdisc()) })
		if err != nil && !errors.Is(err, unix.EEXIST) {
			return fmt.Errorf("add a clsact qdisc to %s, which needs CONFIG_NET_SCH_INGRESS: %w", i.name, err)
		}
	}
	if err := install(filter); err != nil {
		return fmt.Errorf("add a TC filter to %s, which needs CONFIG_NET_CLS_BPF: %w", i.name, err)
	}
	return nil
}

func (i *iface) qdisc() netlink.Qdisc {
	return &netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{
		LinkIndex: int(i.index), Parent: netlink.HANDLE_CLSACT, Handle: netlink.MakeHandle(0xffff, 0),
	}}
}

func (i *iface) filter() *netlink.BpfFilter {
	return &netlink.BpfFilter{Name: programs[TC], DirectAction: true, FilterAttrs: netlink.FilterAttrs{
		LinkIndex: int(i.index), Parent: netlink.HANDLE_MIN_INGRESS, Handle: 1, Priority: 1, Protocol: unix.ETH_P_ALL,
	}}
}

// detach removes the switch's programs from an interface, except from the hooks in keep.
// If keep is empty, it also restores the interface to its state before the load.
func (s *Switch) detach(i *iface, keep ...Mode) error {
	var errs []error
	if len(keep) == 0 {
		errs = append(errs, s.undoChange(i, madePromiscuous, func() error { return netlink.SetPromiscOff(i.Link) }))
		errs = append(errs, s.removeQueues(i))
	}
	if !slices.Contains(keep, XDP) && i.hooks[XDP] != nil {
		errs = append(errs, netlink.LinkSetXdpFdWithFlags(i.Link, -1, unix.XDP_FLAGS_DRV_MODE))
		delete(i.hooks, XDP)
	}
	if !slices.Contains(keep, TC) {
		if i.hooks[TC] != nil {
			errs = append(errs, netlink.FilterDel(i.filter()))
			delete(i.hooks, TC)
		}
		errs = append(errs, s.undoChange(i, addedQdisc, i.removeIdleQdisc))
	}
	if err := errors.Join(errs...); err != nil && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("detach from %s: %w", i.name, err)
	}
	return nil
}

func (i *iface) removeIdleQdisc() error {
	for _, parent := range []uint32{netlink.HANDLE_MIN_INGRESS, netlink.HANDLE_MIN_EGRESS} {
		if filters, err := i.filters(parent); err != nil || len(filters) > 0 {
			return err
		}
	}
	err := netlink.QdiscDel(i.qdisc())
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.EINVAL) {
		return nil // another process has already removed it
	}
	return err
}
