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

// planeMTU lets the longest frame through.
const planeMTU = afdx.MaxFrame - 14

// choosePorts finds each port's interface, and refuses those that are not free to take.
func (s *Switch) choosePorts(sw plan.Switch, cfg Config, all []*iface) (chosen []*iface, ports wiring, err error) {
	if len(cfg.Interfaces) == 0 {
		return nil, ports, errors.New("no port has an interface; give at least one")
	}
	for _, port := range slices.Sorted(maps.Keys(cfg.Interfaces)) {
		if port < 1 || port > plan.MaxPorts || !slices.ContainsFunc(sw.Ports, func(p plan.Port) bool {
			return p.Port == port
		}) {
			return nil, ports, fmt.Errorf("the plan gives it no port %d; leave that out", port)
		}
		i, err := named(all, cfg.Interfaces[port])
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
		chosen, ports[port] = append(chosen, i), i.index
	}
	return chosen, ports, nil
}

func named(all []*iface, name string) (*iface, error) {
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
	case i.intruder != "":
		return fmt.Errorf("%s carries %s, and remove it or use another interface", i.name, i.intruder)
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

// checkUnused keeps a slip of the finger from cutting off the way into the host.
func checkUnused(i *iface, all []*iface) error {
	const remedy = "and a switch would cut the host off there; use another interface, or --force"
	for _, other := range all {
		attrs := other.Attrs()
		if attrs.Index == i.Attrs().MasterIndex {
			return fmt.Errorf("%s is part of %s, %s", i.name, other.name, remedy)
		}
		// VLANs and their like name their parent; a veth names its peer.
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
