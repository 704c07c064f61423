package doctor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/input/units"
)

// nic is the state of an interface, as the kernel reports it.
type nic struct {
	iface, driver string
	index, mtu    int
	ethernet      bool
	up, carrier   bool
	speed         int64 // bit/s; 0 if the driver does not report it
	halfDuplex    bool
	received      uint64
	master        string
	addresses     []string // other than link-local
	program       string   // the hook at which an attached program gets frames first, or ""
	xdpKnown      bool     // false on kernels before 6.3, which do not report XDP features
	nativeXDP     bool     // the driver supports XDP redirect
}

// findings returns a port's problems, or one OK finding if it has none. The settings are what
// settingFindings has found.
func (p *port) findings(settings []Finding) []Finding {
	if !p.ethernet {
		f := finding("port", Failure, "%s is not an Ethernet interface", p.iface).remedy("use another")
		f.Interface = p.iface
		return []Finding{f}
	}
	if p.role == anyRole && len(p.addresses) > 0 {
		f := finding("port", OK, "%s has the IP address %s, so it is assumed to be for management",
			p.iface, p.addresses[0])
		f.Interface = p.iface
		return []Finding{f}
	}
	all := slices.Concat(p.linkFindings(), p.useFindings(), settings)
	if p.role != nodeRole {
		all = append(all, p.xdpFindings()...)
	}
	if len(all) == 0 {
		all = append(all, finding("port", OK, "%s", p.summary()))
	}
	for i := range all {
		all[i].Interface = p.iface
	}
	return all
}

func (p *port) summary() string {
	facts := []string{cmp.Or(p.driver, "unknown driver"), fmt.Sprint("MTU ", p.mtu)}
	if p.speed > 0 {
		facts = append(facts, units.Rate(p.speed))
	}
	if p.nativeXDP {
		facts = append(facts, "native XDP")
	}
	if p.owner != "" {
		facts = append(facts, "a port of "+p.owner)
	}
	return p.iface + ": " + strings.Join(facts, ", ")
}

func (p *port) linkFindings() (all []Finding) {
	switch {
	case !p.up:
		all = append(all,
			finding("link", p.role.unmetLevel(), "%s is down", p.iface).remedy("ip link set %s up", p.iface))
	case !p.carrier && p.Name == "": // With a plan, the cable check reports this.
		all = append(all,
			finding("link", p.role.unmetLevel(), "%s has no carrier", p.iface).remedy(
				"check the cable and the far end"))
	case !p.carrier:
	case p.halfDuplex:
		all = append(all, finding("link", p.role.unmetLevel(), "%s runs at half duplex", p.iface).
			remedy("replace the cable, and run 'ethtool -s %s autoneg on' at both ends", p.iface))
	}
	return all
}

// useFindings looks for signs that the host has other uses for the interface.
func (p *port) useFindings() (all []Finding) {
	if p.master != "" {
		all = append(all,
			finding("address", p.role.unmetLevel(), "%s is part of %s, which takes its frames", p.iface, p.master).
				remedy("use another interface, or run 'ip link set %s nomaster'", p.iface))
	}
	if len(p.addresses) > 0 {
		level := Warning
		if p.role == switchRole && p.owner == "" {
			level = Failure // 'switch load' refuses it
		}
		all = append(all, finding("address", level,
			"%s has the IP address %s, and the planes carry planned frames only", p.iface, p.addresses[0]).
			remedy("keep it for SSH and PTP, and use another interface; "+
				"or, if nothing needs the address, run 'ip address flush dev %s'", p.iface))
	}
	switch {
	case p.owner != "" && p.Name != "" && p.owner != p.Name:
		all = append(all, finding("port", Failure, "%s is a port of switch %s", p.iface, p.owner).
			remedy("use another interface, or run 'xtplan switch unload --name %s'", p.owner))
	case p.program != "" && !p.ownerKnown:
		all = append(all, finding("port", Unknown, "%s has a program at %s, which may be xtplan's switch",
			p.iface, p.program).remedy("run doctor as root"))
	case p.program != "" && p.owner == "":
		level := Warning
		if p.role == switchRole {
			level = Failure
		}
		all = append(all,
			finding("port", level, "%s has a program at %s, which sees its frames first", p.iface, p.program).
				remedy("remove it, or use another interface; 'bpftool net show dev %s' names it", p.iface))
	}
	return all
}

func (p *port) xdpFindings() []Finding {
	switch {
	case p.program == "XDP":
	case !p.xdpKnown:
		return []Finding{finding("xdp", Unknown, "this kernel does not say whether %s has native XDP", p.iface).
			remedy("'xtplan switch load' tries it, and falls back to TC")}
	case !p.nativeXDP:
		return []Finding{finding("xdp", Warning,
			"%s (%s) has no native XDP that can redirect, so a switch on it runs at TC", p.iface, p.driver).
			remedy("none is needed; for XDP, use a NIC whose driver has it")}
	}
	return nil
}
