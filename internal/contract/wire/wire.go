// Package wire holds the parameters of the one model of the wire: each output port's rate,
// latency, propagation and buffer, and each channel's priority. The delay analysis bounds
// that model and the simulator executes it. They share these parameters and no logic.
//
// A frame takes its length plus 20 bytes on a cable, and counts as received when its last
// bit has arrived. A switch holds it for at most the port's Latency, and then queues it.
package wire

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// Priorities is the number of priority levels. Level 0 is the lowest.
const Priorities = 8

// DefaultBufferBytes is the buffer that a switch's output port is assumed to have if the
// topology states none. It holds 345 frames of the largest size.
const DefaultBufferBytes = 512 << 10

// Port is an output port of a node or a switch, with the cable that it feeds.
type Port struct {
	Rate        int64 // bit/s
	Propagation time.Duration
	// Latency is the longest that a switch holds a frame before queueing it. It is 0 at a node.
	Latency time.Duration
	// BufferBytes is how much a switch's port holds, over all priorities. A frame occupies its
	// length, with the checksum, from its arrival at the switch until its last bit has left.
	// It is 0 at a node, whose buffers are sized for what it sends.
	BufferBytes int
	// Passive marks a plain connector: it has no queue, and a frame takes no time to pass it.
	Passive bool
	// Delay is what the topology declares for this hop, and Key is the key that sets it. Under
	// derived timing it is the hop's weight, with this switch's latency and this cable's propagation.
	Delay time.Duration
	Key   string
}

// Model looks up the parameters of one topology.
type Model struct {
	network        *topology.Network
	nodes          map[string]*topology.Node
	links          map[[2]string]*topology.Link // by the switches at both ends, in both orders
	priorityByTask map[string]int
	priorityByFlow map[string]int
}

// NewModel indexes a topology.
func NewModel(t *topology.Topology) *Model {
	m := &Model{
		network: &t.Network, nodes: map[string]*topology.Node{}, links: map[[2]string]*topology.Link{},
		priorityByTask: map[string]int{}, priorityByFlow: map[string]int{},
	}
	for i, node := range t.Nodes {
		m.nodes[node.Name] = &t.Nodes[i]
	}
	for i := range t.Network.Links {
		link := &t.Network.Links[i]
		for _, plane := range t.Network.PlanesOfLink(link).Names() {
			a, b := link.Between[0]+"@"+plane, link.Between[1]+"@"+plane
			m.links[[2]string{a, b}], m.links[[2]string{b, a}] = link, link
		}
	}
	if t.Network.Queueing == topology.FIFO {
		return m
	}
	for _, task := range t.Tasks {
		m.priorityByTask[task.Name] = task.Priority.Level()
	}
	for _, flow := range t.Flows {
		m.priorityByFlow[flow.Name] = flow.Priority.Level()
	}
	return m
}

// Priority returns the level at which ports queue a channel's frames, given the channel's
// Task and Flow. It is 0 for a service's channel, and for all under FIFO queueing.
func (m *Model) Priority(task, flow string) int {
	return max(m.priorityByTask[task], m.priorityByFlow[flow])
}

// Port describes the port from one node, guard or switch to another.
func (m *Model) Port(from, to string) Port {
	net := m.network
	here, _, fromSwitch := strings.Cut(from, "@")
	there, _, toSwitch := strings.Cut(to, "@")
	if !fromSwitch {
		p := Port{Delay: net.SendDelay, Key: "send_delay"}
		p.Rate, p.Propagation = m.cableOf(from)
		return p
	}
	facts := net.SwitchAt(here)
	p := Port{
		Rate: net.Rate, Latency: facts.Latency, BufferBytes: cmp.Or(facts.BufferBytes, DefaultBufferBytes),
		Passive: slices.Contains(net.Passive, here), Delay: net.SwitchDelay, Key: "switch_delay",
	}
	switch link := m.links[[2]string{from, to}]; {
	case !toSwitch:
		p.Rate, p.Propagation = m.cableOf(to)
	case here == there:
		p.Delay, p.Key = net.CrossLinkDelay, "cross_link_delay"
	case link != nil:
		p.Rate = cmp.Or(link.Rate, net.Rate)
		p.Propagation = link.Propagation
		if link.Delay != 0 && link.Delay != net.SwitchDelay {
			p.Delay, p.Key = link.Delay, "delay"
		}
		return p
	}
	if net.Timing == topology.Derived { // a link's delay includes these already
		p.Delay += p.Latency - net.SwitchLatency + p.Propagation
	}
	return p
}

// cableOf describes the cable of a node or a guard.
func (m *Model) cableOf(name string) (rate int64, propagation time.Duration) {
	if node := m.nodes[name]; node != nil {
		return cmp.Or(node.Rate, m.network.Rate), node.Propagation
	}
	return m.network.Rate, 0
}

// UsesPriorities reports whether ports would send in another order than first in, first out:
// the queueing is not FIFO, and some task or flow has a priority above the lowest.
func UsesPriorities(t *topology.Topology) bool {
	return t.Network.Queueing != topology.FIFO &&
		(slices.ContainsFunc(t.Tasks, func(task topology.Task) bool { return task.Priority.Level() > 0 }) ||
			slices.ContainsFunc(t.Flows, func(flow topology.Flow) bool { return flow.Priority.Level() > 0 }))
}

// LatencyBasis says, for a label, what a channel's planned latency adds up. It is no bound.
func LatencyBasis(t *topology.Topology) string {
	if t.Network.Timing == topology.Derived {
		return "on an idle network"
	}
	return "as declared"
}

// IsCrossLink reports whether a switch's peer is the switch at the same position on another plane.
func IsCrossLink(switchName, peer string) bool {
	position, _, _ := strings.Cut(switchName, "@")
	return strings.HasPrefix(peer, position+"@")
}

// LatencyKey names, for a message, the key that sets a switch's latency.
func LatencyKey(t *topology.Topology, switchName string) string {
	if position, _, _ := strings.Cut(switchName, "@"); t.Network.Hardware[position].Latency != 0 {
		return position + "'s latency"
	}
	return "switch_latency"
}

// HasOwnLatencies reports whether any switch has a latency in place of switch_latency.
func HasOwnLatencies(t *topology.Topology) bool {
	return slices.ContainsFunc(t.Network.Switches, func(at string) bool { return t.Network.Hardware[at].Latency != 0 })
}
