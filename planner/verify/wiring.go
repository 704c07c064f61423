package verify

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/topology"
)

// device is a switch, whether or not the plan has a table for it.
type device struct {
	name     string
	position string
	plane    int
	cables   map[int]*cable // by port
	portTo   map[string]int // by peer
	rules    map[match]*rule
}

// cable is the cable at one port of a switch.
type cable struct {
	peer       string
	peerSwitch *device       // nil if the peer is a node
	delay      time.Duration // from entering this switch to entering the peer
}

// checkPositions checks the plan's cross-link positions against the topology's limits.
func (v *verifier) checkPositions() {
	listed := v.plan.Positions
	limits := v.plan.Topology.Network.CrossLinks
	if len(listed) > limits.Max {
		v.fail(Wiring, "the plan has cross-links at %d positions, and the topology allows %d", len(listed), limits.Max)
	}
	for _, position := range limits.At {
		if !slices.Contains(listed, position) {
			v.fail(Wiring, "cross-links are already installed at %s, but cross_link_positions leaves it out", position)
		}
	}
	for _, position := range limits.Never {
		if slices.Contains(listed, position) {
			v.fail(Wiring, "the plan has cross-links at %s, where the topology says never", position)
		}
	}
}

// buildSwitches creates the switches with their cables, and checks the cables against the topology.
func (v *verifier) buildSwitches() {
	network := &v.plan.Topology.Network
	v.devices = map[string]*device{}
	for plane := range network.Planes {
		for _, position := range network.Switches {
			name := topology.SwitchName(position, plane)
			v.devices[name] = &device{name, position, plane, map[int]*cable{}, map[string]int{}, map[match]*rule{}}
		}
	}
	allowed := newAllowedCables(v.plan.Topology, v.plan.Positions)
	for _, s := range v.plan.Switches {
		d := v.devices[s.Name]
		for _, port := range s.Ports {
			if d.cables[port.Port] != nil {
				v.fail(Wiring, "%s lists port %d twice", d.name, port.Port)
				continue
			}
			c := &cable{peer: port.Peer, peerSwitch: v.devices[port.Peer]}
			d.cables[port.Port] = c
			if other := d.portTo[c.peer]; other != 0 {
				v.fail(Wiring, "%s has two cables to %s, on ports %d and %d", d.name, c.peer, other, port.Port)
				continue
			}
			d.portTo[c.peer] = port.Port
			if problem := allowed.setDelay(d, c); problem != "" {
				v.fail(Wiring, "port %d of %s leads to %s, but %s", port.Port, d.name, c.peer, problem)
			}
		}
	}
	for _, s := range v.plan.Switches {
		for _, port := range s.Ports {
			if peerSwitch := v.devices[port.Peer]; peerSwitch != nil && peerSwitch.portTo[s.Name] == 0 {
				v.fail(Wiring, "port %d of %s leads to %s, which has no port that leads back",
					port.Port, s.Name, peerSwitch.name)
			}
		}
	}
}

// allowedCables holds the cables that the topology and the cross-link positions allow.
type allowedCables struct {
	network        *topology.Network
	positionByNode map[string]string           // each node's position
	links          map[[2]string]time.Duration // the delay of each link, by its two positions in either order
	hasCrossLinks  map[string]bool             // by position
}

func newAllowedCables(t *topology.Topology, positions []string) *allowedCables {
	h := &allowedCables{&t.Network, servicespec.PositionByNode(t), map[[2]string]time.Duration{}, map[string]bool{}}
	for _, link := range t.Network.Links {
		h.links[link.Between] = link.Delay
		h.links[[2]string{link.Between[1], link.Between[0]}] = link.Delay
	}
	for _, position := range positions {
		h.hasCrossLinks[position] = true
	}
	return h
}

// setDelay sets the cable's delay, or returns the reason why the cable cannot exist.
func (h *allowedCables) setDelay(from *device, c *cable) (problem string) {
	switch {
	case servicespec.IsGuard(c.peer) && c.peer != servicespec.GuardName(from.name):
		return "that is the guard of another switch"
	case c.peerSwitch == nil:
		if h.positionByNode[c.peer] != from.position {
			return "that node is at " + h.positionByNode[c.peer]
		}
		c.delay = h.network.SwitchDelay
	case c.peerSwitch.plane == from.plane:
		delay, ok := h.links[[2]string{from.position, c.peerSwitch.position}]
		if !ok {
			return "the topology has no such link"
		}
		c.delay = delay
	case c.peerSwitch.position != from.position:
		return "a cross-link joins only switches at one position"
	case !h.hasCrossLinks[from.position]:
		return from.position + " is not among cross_link_positions"
	default:
		c.delay = h.network.CrossLinkDelay
	}
	return ""
}
