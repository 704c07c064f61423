package topology

import (
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// impossibleDelays warns of declared delays that the hardware exceeds even without queueing.
// Only the timing of tasks depends on these delays.
func (t *Topology) impossibleDelays() (warnings []string) {
	n := &t.Network
	if len(t.Tasks) == 0 || n.Timing == Derived {
		return nil
	}
	check := func(hop string, planned, least time.Duration, causes, key string) bool {
		if planned < least {
			warnings = append(warnings, fmt.Sprintf("%s is planned with %s, but %s %s; raise %s",
				hop, units.Duration(planned), causes, units.Duration(least), key))
		}
		return planned < least
	}
	for _, link := range n.Links {
		a, b := link.Between[0], link.Between[1]
		slower := a
		if n.SwitchAt(b).Latency > n.SwitchAt(a).Latency {
			slower = b
		}
		check(fmt.Sprintf("the hop between %s and %s", a, b), link.Delay, n.SwitchAt(slower).Latency+link.Propagation,
			n.latencyName(slower)+" and propagation alone take", "its delay")
	}
	for _, at := range n.Switches {
		if n.Planes > 1 && n.SwitchAt(at).Planes == n.allPlanes() {
			check("a cross-link at "+at, n.CrossLinkDelay, n.Hardware[at].Latency,
				n.latencyName(at)+" alone is", "cross_link_delay")
		}
	}
	for i := range t.Nodes {
		node := &t.Nodes[i]
		check("the hop from "+node.Name+" to its switch", n.SendDelay, node.Propagation,
			"propagation alone takes", "send_delay")
		for plane := range n.Planes {
			at := n.PositionOf(node, plane)
			if at == "" || n.Hardware[at].Latency+node.Propagation == 0 {
				continue
			}
			hop, least := fmt.Sprintf("the hop from %s to %s", at, node.Name), n.SwitchAt(at).Latency+node.Propagation
			if check(hop, n.SwitchDelay, least, n.latencyName(at)+" and propagation alone take", "switch_delay") {
				break
			}
		}
	}
	return warnings
}

// latencyName says, for a message, where the latency of a position's switches is stated.
func (n *Network) latencyName(position string) string {
	if n.Hardware[position].Latency != 0 {
		return "the latency of " + position
	}
	return "switch_latency"
}
