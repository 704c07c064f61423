package importer

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/topology"
)

// A topology's default and limit.
const (
	defaultRate = 100_000_000
	maxPorts    = 64
)

// convert fills in only what a file can say. The rest is left to the defaults.
func (n *network) convert() (*topology.Topology, error) {
	if len(n.devices) == 0 {
		return nil, fmt.Errorf("%s: the network in this %s is empty; it has no switch or node to import",
			n.file, n.format)
	}
	t := &topology.Topology{Name: cmp.Or(n.name, stem(n.file))}
	n.rename("network", reservedInTopology, []*string{&t.Name})
	n.mergeCables()
	n.joinStations()
	if !slices.ContainsFunc(n.devices, func(d *device) bool { return !d.station }) {
		return nil, fmt.Errorf("%s: the network has only end systems; add the switches that join them", n.file)
	}
	var names []*string
	for _, d := range n.devices {
		names = append(names, &d.name)
	}
	n.rename("devices", reservedInDevices, names)
	n.keepLargestPart()
	home := n.chooseHomes()
	if err := n.checkPorts(); err != nil {
		return nil, err
	}
	t.Network.Rate, t.Network.SwitchLatency = n.usualRate(), n.switchLatency()
	n.wire(t, home)
	var err error
	t.Flows, err = n.convertFlows(home)
	return t, err
}

func (n *network) checkPorts() error {
	cables := map[*device]int{}
	for _, c := range n.cables {
		cables[c.ends[0]]++
		cables[c.ends[1]]++
	}
	for _, d := range n.devices {
		if cables[d] > maxPorts {
			d.fail("switch %q has %d cables, and xtplan's have %d ports; split it in two", d.name, cables[d], maxPorts)
		}
	}
	return n.devices[0].mistakes.Err()
}

// usualRate gives the commonest rate, once each cable has one.
func (n *network) usualRate() int64 {
	assumed := int64(defaultRate)
	for _, c := range n.cables {
		assumed = slower(assumed, c.rate)
	}
	count, usual := map[int64]int{}, assumed
	for _, c := range n.cables {
		if c.rate == 0 {
			c.rate = assumed
			n.note("cables with no rate, taken as "+units.Rate(assumed), c.String())
		}
		if count[c.rate]++; count[c.rate] > count[usual] {
			usual = c.rate
		}
	}
	return usual
}

// switchLatency is the slowest switch's. It also covers the propagation along
// nodes' cables, of which a route has two, and at least one switch.
func (n *network) switchLatency() time.Duration {
	var longest, propagation time.Duration
	for _, d := range n.devices {
		if !d.station {
			longest = max(longest, d.latency)
		}
	}
	for _, d := range n.devices {
		if !d.station && d.latency < longest {
			n.note("switches given the latency of the slowest, "+units.Duration(longest), shown(d.name))
		}
	}
	for _, c := range n.cables {
		if c.ends[0].station && c.propagation > 0 {
			propagation = max(propagation, c.propagation)
			n.note("nodes' cables with a propagation time, of which twice the longest is added to switch_latency",
				c.String())
		}
	}
	return longest + 2*propagation
}

func (n *network) wire(t *topology.Topology, home map[*device]*cable) {
	for _, d := range n.devices {
		if c := home[d]; c != nil {
			t.Nodes = append(t.Nodes, topology.Node{Name: d.name, Position: c.ends[1].name, Rate: c.rate})
			continue
		}
		t.Network.Switches = append(t.Network.Switches, d.name)
		if d.passive {
			t.Network.Passive = append(t.Network.Passive, d.name)
		}
	}
	for _, c := range n.cables {
		if a, b := c.ends[0], c.ends[1]; !a.station {
			t.Network.Links = append(t.Network.Links, topology.Link{
				Between: [2]string{a.name, b.name}, Rate: c.rate, Propagation: c.propagation,
			})
		}
	}
}
