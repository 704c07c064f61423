package verify

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// traffic is a flow, a service's pipes of one name, or one kind of a task's messages.
type traffic struct {
	name string
	kind plan.Kind
}

func (c *route) traffic() traffic { return traffic{c.Task + c.Flow + c.Pipe, c.Kind} }

// stream is the part of some traffic that one node sends. It has a channel on each plane
// that it shares with a destination.
type stream struct {
	traffic
	source string
	peer   string // the one destination of a unicast between replicas
	via    string // the position at which a relayed stream changes planes
}

func (c *route) stream(multicast map[string]bool) stream {
	s := stream{traffic: c.traffic(), source: c.Source}
	if c.Kind == plan.Peer && len(c.Destinations) > 0 && !multicast[c.Task] {
		s.peer = c.Destinations[0]
	}
	if c.isRelayRoute() {
		s.via = c.Via[0]
	}
	return s
}

// requiredStream is a stream that the topology requires.
type requiredStream struct {
	stream
	destinations []string
	vl           uint16 // the id that a flow's equipment sends with, or 0 for any
	// unused holds the planes that a flow leaves out by choice.
	unused topology.PlaneSet
}

// owner names the flow, pipe or task, for messages.
func (t traffic) owner() string {
	switch t.kind {
	case plan.Flow:
		return fmt.Sprintf("flow %q", t.name)
	case plan.Ordered, plan.Direct, plan.Relayed:
		return fmt.Sprintf("pipe %q", t.name)
	}
	return fmt.Sprintf("task %q", t.name)
}

func (v *verifier) requiredStreams() (all []requiredStream) {
	for i, t := range v.plan.Topology.Tasks {
		replicas := v.plan.Tasks[i].Replicas
		protocol := v.protocolByTask[t.Name]
		senders := t.Sensors
		if t.After != "" {
			senders = v.taskByName[t.After].Replicas
		}
		for _, sensor := range senders {
			all = append(all, requiredStream{
				stream:       stream{traffic{t.Name, protocol.sensorKind}, sensor, "", ""},
				destinations: replicas,
			})
		}
		for _, replica := range replicas {
			if len(t.Actuators) > 0 {
				all = append(all, requiredStream{
					stream:       stream{traffic{t.Name, plan.Output}, replica, "", ""},
					destinations: servicespec.OutputReceivers(v.plan.Topology, &t),
				})
			}
			all = append(all, peerStreams(&v.plan.Tasks[i], replica, protocol.multicastsToPeers)...)
		}
	}
	for _, f := range v.plan.Topology.Flows {
		all = append(all, requiredStream{
			stream:       stream{traffic{f.Name, plan.Flow}, f.From, "", ""},
			destinations: f.To, vl: f.VL, unused: ^v.layout.PlanesOfFlow(&f),
		})
	}
	return append(all, v.pipeStreams()...)
}

// peerStreams lists the streams from a replica to its peers: one multicast, or a unicast to each.
func peerStreams(t *plan.Task, replica string, multicast bool) (all []requiredStream) {
	if t.Round(plan.Peer) == nil {
		return nil
	}
	between := traffic{t.Name, plan.Peer}
	peers := slices.DeleteFunc(slices.Clone(t.Replicas), func(peer string) bool { return peer == replica })
	if multicast {
		return []requiredStream{{stream: stream{between, replica, "", ""}, destinations: peers}}
	}
	for _, peer := range peers {
		all = append(all, requiredStream{stream: stream{between, replica, peer, ""}, destinations: []string{peer}})
	}
	return all
}

// multicastByTask reports for each task whether a replica has one stream to all its peers.
func (v *verifier) multicastByTask() map[string]bool {
	multicast := map[string]bool{}
	for _, t := range v.plan.Tasks {
		multicast[t.Name] = v.protocolByTask[t.Name].multicastsToPeers
	}
	return multicast
}

func (v *verifier) streams() map[stream][]*route {
	all := map[stream][]*route{}
	multicast := v.multicastByTask()
	for _, c := range v.routes {
		s := c.stream(multicast)
		all[s] = append(all[s], c)
	}
	return all
}

// checkChannels checks that the plan has exactly the channels that the topology requires.
func (v *verifier) checkChannels() {
	streams, multicast := v.streams(), v.multicastByTask()
	for _, n := range v.requiredStreams() {
		v.checkStream(n, streams[n.stream])
		delete(streams, n.stream)
	}
	for _, c := range v.routes {
		if streams[c.stream(multicast)] != nil {
			v.fail(Channels, "%s is of kind %s, but the topology requires no such channel from %s", c, c.Kind, c.Source)
		}
	}
}

// planesBetween returns the planes on which a stream must be sent for one of its destinations.
func (v *verifier) planesBetween(n requiredStream, destination string) topology.PlaneSet {
	planes := v.layout.PlanesOf(n.source) &^ n.unused
	if n.via != "" {
		return planes
	}
	return planes & v.layout.PlanesOf(destination)
}

func (v *verifier) checkStream(n requiredStream, channels []*route) {
	onPlane := make([]int, v.plan.Topology.Network.Planes)
	var needed topology.PlaneSet
	for _, destination := range n.destinations {
		needed |= v.planesBetween(n, destination)
	}
	for _, c := range channels {
		if !needed.Has(c.plane) {
			v.fail(Channels, "%s is on a plane on which the topology requires no such channel", c)
			continue
		}
		onPlane[c.plane]++
		want := slices.Sorted(slices.Values(n.destinations))
		if !c.isRelayRoute() {
			want = v.layout.OnPlane(want, c.plane)
		}
		if !slices.Equal(slices.Sorted(slices.Values(c.Destinations)), want) {
			v.fail(Channels, "%s goes to %s, but must go to %s", c, joinNames(c.Destinations), joinNames(want))
		}
		if n.vl != 0 && c.VL != n.vl {
			v.fail(Channels, "%s must have vl %d, which its equipment sends", c, n.vl)
		} else if n.kind == plan.Flow && c.VL != channels[0].VL {
			v.fail(Channels, "%s has vl %d on plane %s; a flow has one id on all planes",
				c, channels[0].VL, channels[0].Plane)
		}
	}
	ends := n.source
	if n.peer != "" {
		ends += " to " + n.peer
	}
	if n.via != "" {
		ends += " via " + n.via
	}
	for plane, have := range onPlane {
		if have != 1 && needed.Has(plane) {
			v.fail(Channels, "%s needs one %s channel from %s on plane %s, and has %d",
				n.owner(), n.kind, ends, topology.PlaneName(plane), have)
		}
	}
}
