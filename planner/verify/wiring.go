package verify

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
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
	for _, position := range listed {
		if missing := v.layout.AllPlanes() &^ v.plan.Topology.Network.SwitchAt(position).Planes; missing != 0 {
			v.fail(Wiring, "the plan has cross-links at %s, which has no switch on plane %s",
				position, missing.Names()[0])
		}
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
			if !network.SwitchAt(position).Planes.Has(plane) {
				continue
			}
			name := topology.SwitchName(position, plane)
			v.devices[name] = &device{name, position, plane, map[int]*cable{}, map[string]int{}, map[match]*rule{}}
		}
	}
	allowed := v.newAllowedCables()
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
			if problem := cmp.Or(allowed.setDelay(d, c), allowed.checkPort(d, c, port.Port)); problem != "" {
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
	network       *topology.Network
	layout        *layout.Layout
	links         map[[2]string]linkEnd // by the switch at this end, and that at the other
	hasCrossLinks map[string]bool       // by position
}

// linkEnd is one end of a link on one plane.
type linkEnd struct {
	delay time.Duration
	port  int // 0 if any will do
}

func (v *verifier) newAllowedCables() *allowedCables {
	network := &v.plan.Topology.Network
	h := &allowedCables{network, v.layout, map[[2]string]linkEnd{}, map[string]bool{}}
	for _, link := range network.Links {
		for _, plane := range network.PlanesOfLink(&link).Names() {
			a, b := link.Between[0]+"@"+plane, link.Between[1]+"@"+plane
			h.links[[2]string{a, b}] = linkEnd{link.Delay, link.Ports[0]}
			h.links[[2]string{b, a}] = linkEnd{link.Delay, link.Ports[1]}
		}
	}
	for _, position := range v.plan.Positions {
		h.hasCrossLinks[position] = true
	}
	return h
}

// checkPort returns the reason why a cable cannot be at that port of its switch, or "".
func (h *allowedCables) checkPort(from *device, c *cable, port int) (problem string) {
	pinned := h.links[[2]string{from.name, c.peer}].port
	if node := h.layout.Node(c.peer); node != nil {
		pinned = node.Ports[from.plane]
	}
	switch ports := h.network.SwitchAt(from.position).Ports; {
	case port > ports:
		return fmt.Sprintf("the last port of that switch is %d", ports)
	case pinned != 0 && port != pinned:
		return fmt.Sprintf("the topology puts that cable on port %d", pinned)
	}
	return ""
}

// setDelay sets the cable's delay, or returns the reason why the cable cannot exist.
func (h *allowedCables) setDelay(from *device, c *cable) (problem string) {
	switch {
	case servicespec.IsGuard(c.peer) && c.peer != servicespec.GuardName(from.name):
		return "that is the guard of another switch"
	case c.peerSwitch == nil:
		if position := h.layout.PositionOf(c.peer, from.plane); position == "" {
			return "that node has no cable to plane " + topology.PlaneName(from.plane)
		} else if position != from.position {
			return "that node is at " + position
		}
		c.delay = h.network.SwitchDelay + h.ownDelay(from, c.peer)
	case c.peerSwitch.plane == from.plane:
		link, ok := h.links[[2]string{from.name, c.peer}]
		if !ok {
			return "the topology has no such link"
		}
		c.delay = link.delay
	case c.peerSwitch.position != from.position:
		return "a cross-link joins only switches at one position"
	case !h.hasCrossLinks[from.position]:
		return from.position + " is not among cross_link_positions"
	default:
		c.delay = h.network.CrossLinkDelay + h.ownDelay(from, c.peer)
	}
	return ""
}

// ownDelay returns what a switch's own latency and a node's cable add to a hop that is no link, under derived timing.
func (h *allowedCables) ownDelay(from *device, peer string) time.Duration {
	if h.network.Timing != topology.Derived {
		return 0
	}
	delay := h.network.SwitchAt(from.position).Latency - h.network.SwitchLatency
	if node := h.layout.Node(peer); node != nil {
		delay += node.Propagation
	}
	return delay
}
