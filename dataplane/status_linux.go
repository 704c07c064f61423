package dataplane

import (
	"context"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/sys/afpacket"
)

// Status reads the switch's ports and counters from the kernel.
func (s *Switch) Status() (status Status, err error) {
	err = s.exclusively("inspect", func() error {
		if err := s.checkLayout(); err != nil {
			return err
		}
		m, t, err := s.state.activeTable()
		if err != nil {
			return err
		}
		closeQuietly(m)
		status = Status{Name: s.name, Mode: t.mode, Rules: t.counts(), Outdated: s.outdated()}
		if status.Totals, err = s.totals(); err != nil {
			return err
		}
		status.Totals.Forwarded += t.forwarded()
		status.Ports, err = s.portStatus(t)
		return err
	})
	return status, err
}

const noCarrier = "it has no carrier; check the cable and the far end"

// AwaitCarrier returns the switch's status once no port that is up lacks a carrier, or else when ctx
// ends. A NIC takes seconds to negotiate after it is set up, and some do so again when they get an XDP program.
func (s *Switch) AwaitCarrier(ctx context.Context) (Status, error) {
	for {
		status, err := s.Status()
		waiting := slices.ContainsFunc(status.Ports, func(p PortStatus) bool { return p.Problem == noCarrier })
		if err != nil || !waiting || ctx.Err() != nil {
			return status, err
		}
		select {
		case <-ctx.Done():
		case <-time.After(100 * time.Millisecond):
		}
	}
}

func (s *Switch) totals() (t Totals, err error) {
	for verdict, total := range map[bpfVerdict]*uint64{
		bpfVerdictFORWARDED: &t.Forwarded, bpfVerdictNOT_VL: &t.NotVL, bpfVerdictNO_RULE: &t.NoRule,
		bpfVerdictBAD_TYPE: &t.BadType, bpfVerdictBAD_LENGTH: &t.BadLength, bpfVerdictOVER_RATE: &t.OverRate,
		bpfVerdictDUPLICATE: &t.Duplicates, bpfVerdictOUTSIDE_WINDOW: &t.OutsideWindow,
		bpfVerdictOVER_COUNT: &t.OverCount, bpfVerdictSTALE: &t.Stale,
	} {
		if uint32(verdict) >= s.state[bpfMapXtVerdicts].MaxEntries() {
			continue // An outdated switch has no gates.
		}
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
	all, err := listInterfaces()
	for port, index := range t.ports {
		if index == 0 {
			continue
		}
		status := PortStatus{Port: port, Problem: "its interface is gone; load the switch again"}
		if n := slices.IndexFunc(all, func(i *iface) bool { return i.index == index }); n >= 0 {
			status.Interface, status.Problem = all[n].name, s.portProblem(all[n], t.mode)
		}
		ports = append(ports, status)
	}
	return ports, err
}

// portProblem finds faults that the counters cannot show: the kernel discards a copy that
// it cannot send only after the program has counted the frame as forwarded.
func (s *Switch) portProblem(i *iface, mode Mode) string {
	state := i.Attrs().OperState
	switch {
	case !s.owns(i) || i.hooks[mode] == nil:
		return "the switch's program was detached from it; load the switch again"
	case i.Attrs().Flags&net.FlagUp == 0:
		return fmt.Sprintf("it is down; run 'ip link set %s up'", i.name)
	// The state follows the carrier by up to a second, and frames pass only if both are up.
	case i.Attrs().RawFlags&unix.IFF_LOWER_UP == 0, state != netlink.OperUp && state != netlink.OperUnknown:
		return noCarrier
	case mode != XDP || !i.lacksXDPFeature(afpacket.XDPTransmit):
		return ""
	case i.Type() == "veth":
		return "the far end accepts no frames from XDP yet; start an agent or an XDP switch there, " +
			"or run 'ethtool -K PEER gro on'"
	}
	return "its driver sends no frames from XDP; use --mode tc"
}
