package importer

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/topology"
)

const (
	defaultRate = 100_000_000 // a topology's default link rate, in bit/s
	maxPorts    = 64          // a topology's limit on the ports of one switch
)

// convert builds the topology. It sets only the fields that an imported file can
// express, and leaves the rest at their defaults.
func (n *network) convert() (*topology.Topology, error) {
	if len(n.devices) == 0 {
		return nil, fmt.Errorf("%s: the network in this %s is empty; it has no switch or node to import",
			n.file, n.format)
	}
	t := &topology.Topology{Name: cmp.Or(n.name, fileStem(n.file))}
	n.rename("network", reservedInTopology, []*string{&t.Name})
	n.mergeCables()
	n.connectStations()
	if !slices.ContainsFunc(n.devices, func(d *device) bool { return !d.station }) {
		return nil, fmt.Errorf("%s: the network has only end systems; add the switches that join them", n.file)
	}
	var names []*string
	for _, d := range n.devices {
		names = append(names, &d.name)
	}
	n.rename("devices", reservedInDevices, names)
	n.keepLargestComponent()
	uplinks := n.chooseUplinks()
	if err := n.checkPorts(); err != nil {
		return nil, err
	}
	t.Network.Rate, t.Network.SwitchLatency = n.resolveRates(), n.leastSwitchLatency()
	t.Network.Queueing = n.queueing
	n.addDevicesAndLinks(t, uplinks)
	var err error
	t.Flows, err = n.convertFlows(uplinks)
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
			d.errorf("switch %q has %d cables, but an xtplan switch has %d ports; split it in two",
				d.name, cables[d], maxPorts)
		}
	}
	return n.devices[0].mistakes.Err()
}

// resolveRates gives each cable without a rate the slowest known rate, or defaultRate
// if that is lower. It returns the most common rate.
func (n *network) resolveRates() int64 {
	assumed := int64(defaultRate)
	for _, c := range n.cables {
		assumed = slower(assumed, c.rate)
	}
	count, mostCommon := map[int64]int{}, assumed
	for _, c := range n.cables {
		if c.rate == 0 {
			c.rate = assumed
			n.note("cables with no rate, taken as "+units.Rate(assumed), c.String())
		}
		if count[c.rate]++; count[c.rate] > count[mostCommon] {
			mostCommon = c.rate
		}
	}
	return mostCommon
}

// leastSwitchLatency returns the latency of the quickest switch. The others get one of their own.
func (n *network) leastSwitchLatency() time.Duration {
	var latencies []time.Duration
	for _, d := range n.devices {
		if !d.station && !d.passive {
			latencies = append(latencies, d.latency)
		}
	}
	if len(latencies) == 0 {
		return 0
	}
	return slices.Min(latencies)
}

// addDevicesAndLinks fills in the topology's nodes, switches and links.
func (n *network) addDevicesAndLinks(t *topology.Topology, uplinks map[*device]*cable) {
	for _, d := range n.devices {
		if c := uplinks[d]; c != nil {
			t.Nodes = append(t.Nodes, topology.Node{
				Name: d.name, Position: c.ends[1].name, Rate: c.rate, Propagation: c.propagation,
			})
			continue
		}
		t.Network.Switches = append(t.Network.Switches, d.name)
		if d.passive {
			t.Network.Passive = append(t.Network.Passive, d.name)
		} else if d.latency != t.Network.SwitchLatency {
			if t.Network.Hardware == nil {
				t.Network.Hardware = map[string]topology.Switch{}
			}
			t.Network.Hardware[d.name] = topology.Switch{Latency: d.latency}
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
