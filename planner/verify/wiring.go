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

// cable is what lies behind a port.
type cable struct {
	peer  string
	far   *device       // nil if the peer is a node
	delay time.Duration // from entering this switch to entering the peer
}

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

// wire builds the switches with their cables.
func (v *verifier) wire() {
	network := &v.plan.Topology.Network
	v.devices = map[string]*device{}
	for plane := range network.Planes {
		for _, position := range network.Switches {
			name := topology.SwitchName(position, plane)
			v.devices[name] = &device{name, position, plane, map[int]*cable{}, map[string]int{}, map[match]*rule{}}
		}
	}
	harness := newHarness(v.plan.Topology, v.plan.Positions)
	for _, s := range v.plan.Switches {
		d := v.devices[s.Name]
		for _, port := range s.Ports {
			if d.cables[port.Port] != nil {
				v.fail(Wiring, "%s lists port %d twice", d.name, port.Port)
				continue
			}
			c := &cable{peer: port.Peer, far: v.devices[port.Peer]}
			d.cables[port.Port] = c
			if other := d.portTo[c.peer]; other != 0 {
				v.fail(Wiring, "%s has two cables to %s, on ports %d and %d", d.name, c.peer, other, port.Port)
				continue
			}
			d.portTo[c.peer] = port.Port
			if flaw := harness.measure(d, c); flaw != "" {
				v.fail(Wiring, "port %d of %s leads to %s, but %s", port.Port, d.name, c.peer, flaw)
			}
		}
	}
	for _, s := range v.plan.Switches {
		for _, port := range s.Ports {
			if far := v.devices[port.Peer]; far != nil && far.portTo[s.Name] == 0 {
				v.fail(Wiring, "port %d of %s leads to %s, which has no port that leads back",
					port.Port, s.Name, far.name)
			}
		}
	}
}

// harness is the cables that can exist.
type harness struct {
	network *topology.Network
	home    map[string]string // each node's position
	links   map[[2]string]time.Duration
	joined  map[string]bool
}

func newHarness(t *topology.Topology, positions []string) *harness {
	h := &harness{&t.Network, servicespec.Homes(t), map[[2]string]time.Duration{}, map[string]bool{}}
	for _, link := range t.Network.Links {
		h.links[link.Between] = link.Delay
		h.links[[2]string{link.Between[1], link.Between[0]}] = link.Delay
	}
	for _, position := range positions {
		h.joined[position] = true
	}
	return h
}

// measure sets the cable's delay, or says why there can be no such cable.
func (h *harness) measure(from *device, c *cable) (flaw string) {
	switch {
	case servicespec.IsGuard(c.peer) && c.peer != servicespec.Guard(from.name):
		return "that is the guard of another switch"
	case c.far == nil:
		if h.home[c.peer] != from.position {
			return "that node is at " + h.home[c.peer]
		}
		c.delay = h.network.SwitchDelay
	case c.far.plane == from.plane:
		delay, ok := h.links[[2]string{from.position, c.far.position}]
		if !ok {
			return "the topology has no such link"
		}
		c.delay = delay
	case c.far.position != from.position:
		return "a cross-link joins only switches at one position"
	case !h.joined[from.position]:
		return from.position + " is not among cross_link_positions"
	default:
		c.delay = h.network.CrossLinkDelay
	}
	return ""
}
