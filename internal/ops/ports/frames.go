package ports

import (
	"fmt"

	"github.com/xtplan/xtplan/internal/sys/nic"
)

// planeMTU holds the longest frame of any plan.
const planeMTU = 1500

func checkMTU(s State, w Want) []Finding {
	var f Finding
	switch limit := s.driver().xdpMTU; {
	case s.MTU < planeMTU:
		f = finding("mtu", Failure, "%s has an MTU of %d, and would lose long frames", s.Name, s.MTU)
	case s.MTU == planeMTU, !w.Use.mayUseXDP() && !s.isVeth(): // A veth's MTU limits XDP on its peer.
		return nil
	case limit == 0:
		f = finding("mtu", Unknown, "%s has a jumbo MTU of %d, at which its driver may refuse native XDP",
			s.label(), s.MTU)
	case s.MTU > limit:
		f = finding("mtu", Warning, "%s has a jumbo MTU of %d, and %s refuses native XDP above %d; "+
			"a switch falls back to TC, and fails with --mode xdp", s.Name, s.MTU, s.Driver, limit)
	default:
		return nil
	}
	return []Finding{f.remedy("ip link set %s mtu %d", s.Name, planeMTU).
		correctedBy(fmt.Sprint("the MTU to ", planeMTU), func() error { return nic.SetMTU(s.Name, planeMTU) })}
}

func always(State, Want) bool { return true }

func underXDP(_ State, w Want) bool { return w.Use.mayUseXDP() }

func onVirtualNode(s State, w Want) bool { return w.Use == Node && s.driver().virtual }

const (
	hidesTag      = "hides a VLAN tag from XDP, so that the switch admits a tagged frame"
	leavesTagOut  = "keeps a VLAN tag outside the frame, where a switch under XDP does not see it"
	leavesSumOpen = "leaves the kernel's own UDP with a wrong checksum behind a switch under XDP"
)

// harmfulOffloads change what a frame looks like. They have the kernel's names, which ethtool accepts.
var harmfulOffloads = []struct {
	name, effect string
	level        Level
	matters      func(State, Want) bool
}{
	{"rx-fcs", "leaves the checksum where the sequence number belongs", Failure, always},
	{"rx-all", "lets damaged frames in", Failure, always},
	{"rx-lro", "makes many drivers refuse native XDP", Warning, always},
	{"rx-gro-hw", "makes some drivers refuse native XDP", Warning, always},
	{"rx-gro-list", "may merge a channel's frames", Warning, always},
	{"rx-udp-gro-forwarding", "may merge a channel's frames", Warning, always},
	{"rx-vlan-hw-parse", hidesTag, Warning, underXDP},
	{"rx-vlan-stag-hw-parse", hidesTag, Warning, underXDP},
	{"tx-vlan-hw-insert", leavesTagOut, Warning, onVirtualNode},
	{"tx-vlan-stag-hw-insert", leavesTagOut, Warning, onVirtualNode},
	{"tx-checksum-ip-generic", leavesSumOpen, Warning, onVirtualNode},
}

func checkOffloads(s State, w Want) (all []Finding) {
	if s.Offloads == nil {
		return []Finding{finding("offload", Unknown, "the offloads of %s cannot be read", s.label()).
			remedy("see 'ethtool -k %s'", s.Name)}
	}
	for _, o := range harmfulOffloads {
		state := s.Offloads[o.name]
		if !state.On || !o.matters(s, w) {
			continue
		}
		f := finding("offload", o.level, "%s has %s on, which %s", s.Name, o.name, o.effect)
		if state.Fixed {
			f = f.remedy("its driver keeps it on; if that matters, use another NIC, or load the switch with --mode tc")
		} else {
			f = f.remedy("ethtool -K %s %s off", s.Name, o.name).
				correctedBy(o.name+" off", func() error { return nic.DisableOffload(s.Name, o.name) })
		}
		all = append(all, f)
	}
	return all
}
