package dataplane

import (
	"fmt"
	"net"
	"slices"

	"github.com/vishvananda/netlink"
)

// Status reads the switch's ports and counters from the kernel.
func (s *Switch) Status() (status Status, err error) {
	err = s.exclusively("inspect", func() error {
		if err := s.checkLayout(); err != nil {
			return err
		}
		m, t, err := s.state.inForce()
		if err != nil {
			return err
		}
		release(m)
		status = Status{Name: s.name, Mode: t.mode, Rules: t.counts()}
		if status.Totals, err = s.totals(); err != nil {
			return err
		}
		status.Totals.Forwarded += t.forwarded()
		status.Ports, err = s.portStatus(t)
		return err
	})
	return status, err
}

func (s *Switch) totals() (t Totals, err error) {
	for verdict, total := range map[bpfVerdict]*uint64{
		bpfVerdictFORWARDED: &t.Forwarded, bpfVerdictNOT_VL: &t.NotVL, bpfVerdictNO_RULE: &t.NoRule,
		bpfVerdictBAD_TYPE: &t.BadType, bpfVerdictBAD_LENGTH: &t.BadLength, bpfVerdictOVER_RATE: &t.OverRate,
		bpfVerdictDUPLICATE: &t.Duplicates,
	} {
		var perCPU []uint64
		if err := s.state[bpfMapXtVerdicts].Lookup(uint32(verdict), &perCPU); err != nil {
			return t, fmt.Errorf("read the counters: %w", err)
		}
		for _, n := range perCPU {
			*total += n
		}
	}
	return t, nil
}

func (s *Switch) portStatus(t *table) (ports []PortStatus, err error) {
	all, err := survey()
	for port, index := range t.ports {
		if index == 0 {
			continue
		}
		status := PortStatus{Port: port, Problem: "its interface is gone; load the switch again"}
		if n := slices.IndexFunc(all, func(i *iface) bool { return i.index == index }); n >= 0 {
			status.Interface, status.Problem = all[n].name, s.problem(all[n], t.mode)
		}
		ports = append(ports, status)
	}
	return ports, err
}

// problem finds what the counters cannot show: the kernel discards a copy that
// it cannot send after the program has counted the frame as forwarded.
func (s *Switch) problem(i *iface, mode Mode) string {
	state := i.Attrs().OperState
	switch {
	case !s.owns(i) || !i.hooks[mode]:
		return "the switch's program was taken off it; load the switch again"
	case i.Attrs().Flags&net.FlagUp == 0:
		return fmt.Sprintf("it is down; run 'ip link set %s up'", i.name)
	case state != netlink.OperUp && state != netlink.OperUnknown:
		return "it has no carrier; check the cable and the far end"
	case mode != XDP || !i.lacks(xdpTransmits):
		return ""
	case i.Type() == "veth":
		return "the far end takes no frames from XDP yet; start an agent or an XDP switch there, or run 'ethtool -K " +
			"PEER gro on'"
	}
	return "its driver sends no frames from XDP; use --mode tc"
}
