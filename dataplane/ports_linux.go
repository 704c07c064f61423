package dataplane

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/planner/plan"
)

// planeMTU is the MTU that the longest frame needs.
const planeMTU = afdx.MaxFrame - 14

// choosePorts finds the interface of each port, and rejects any interface that is in use.
func (s *Switch) choosePorts(
	sw plan.Switch, cfg Config, all []*iface,
) (chosen []*iface, ports ifindexByPort, err error) {
	if len(cfg.Interfaces) == 0 {
		return nil, ports, errors.New("no port has an interface; give at least one")
	}
	for _, port := range slices.Sorted(maps.Keys(cfg.Interfaces)) {
		planned := slices.ContainsFunc(sw.Ports, func(p plan.Port) bool { return p.Port == port })
		if port < 1 || port > plan.MaxPorts || !planned {
			return nil, ports, fmt.Errorf("the plan gives it no port %d; leave that port out", port)
		}
		i, err := findInterface(all, cfg.Interfaces[port])
		if err != nil {
			return nil, ports, fmt.Errorf("port %d: %w", port, err)
		}
		if other := slices.Index(ports[:], i.index); other > 0 {
			return nil, ports, fmt.Errorf("%s is both port %d and port %d; each port needs its own interface",
				i.name, other, port)
		}
		if err := s.checkFree(i); err != nil {
			return nil, ports, err
		}
		if i.owner == nil && !cfg.Force {
			if err := checkUnused(i, all); err != nil {
				return nil, ports, err
			}
		}
		chosen = append(chosen, i)
		ports[port] = i.index
	}
	return chosen, ports, nil
}

func findInterface(all []*iface, name string) (*iface, error) {
	var names []string
	for _, i := range all {
		if i.name == name || slices.Contains(i.Attrs().AltNames, name) {
			return i, nil
		}
		names = append(names, i.name)
	}
	return nil, fmt.Errorf("no interface is named %q%s", name, suggest.Hint(name, names))
}

func (s *Switch) checkFree(i *iface) error {
	switch {
	case i.foreignProgram != "":
		return fmt.Errorf("%s carries %s, and remove it or use another interface", i.name, i.foreignProgram)
	case i.owner != nil && !s.owns(i):
		return fmt.Errorf("%s is a port of switch %s; unload that first, or use another interface",
			i.name, i.owner.name)
	case i.Attrs().EncapType != "ether":
		return fmt.Errorf("%s is not an Ethernet interface; use another", i.name)
	case i.Attrs().MTU < planeMTU:
		return fmt.Errorf("%s has an MTU of %d, and would lose long frames; run 'ip link set %[1]s mtu %[3]d'",
			i.name, i.Attrs().MTU, planeMTU)
	}
	return nil
}

// checkUnused rejects an interface that the host uses, so that a typo cannot cut off remote access.
func checkUnused(i *iface, all []*iface) error {
	const remedy = "and a switch would cut the host off there; use another interface, or --force"
	for _, other := range all {
		attrs := other.Attrs()
		if attrs.Index == i.Attrs().MasterIndex {
			return fmt.Errorf("%s is part of %s, %s", i.name, other.name, remedy)
		}
		// The parent index of a VLAN or similar device is its lower device, but that of a veth is its peer.
		stacked := attrs.ParentIndex == int(i.index) && attrs.NetNsID < 0 && other.Type() != "veth"
		if other != i && !stacked {
			continue
		}
		addresses, err := netns.Dump(func() ([]netlink.Addr, error) {
			return netlink.AddrList(other.Link, netlink.FAMILY_ALL)
		})
		if err != nil {
			return fmt.Errorf("list the addresses of %s: %w", other.name, err)
		}
		for _, a := range addresses {
			switch {
			case a.IP.IsLinkLocalUnicast():
			case stacked:
				return fmt.Errorf("%s carries %s, which has the IP address %v, %s", i.name, other.name, a.IP, remedy)
			default:
				return fmt.Errorf("%s has the IP address %v, %s", i.name, a.IP, remedy)
			}
		}
	}
	return nil
}
