package verify

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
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

// stream is one node's share of some traffic. It has a channel on each plane.
type stream struct {
	traffic
	source string
	peer   string // the one destination of a unicast between replicas
	via    string // the position at which a relayed one changes planes
}

func (c *route) stream(multicast map[string]bool) stream {
	s := stream{traffic: c.traffic(), source: c.Source}
	if c.Kind == plan.Peer && len(c.Destinations) > 0 && !multicast[c.Task] {
		s.peer = c.Destinations[0]
	}
	if c.relays() {
		s.via = c.Via[0]
	}
	return s
}

// need is a stream that the topology calls for.
type need struct {
	stream
	destinations []string
	vl           uint16 // fixed by a flow's equipment
}

func (t traffic) owner() string {
	switch t.kind {
	case plan.Flow:
		return fmt.Sprintf("flow %q", t.name)
	case plan.Ordered, plan.Direct, plan.Relayed:
		return fmt.Sprintf("pipe %q", t.name)
	}
	return fmt.Sprintf("task %q", t.name)
}

// sensorKind is the kind of channel over which a protocol hears its sensors.
func sensorKind(p topology.Protocol) plan.Kind {
	if p == topology.CrossTalk {
		return plan.Agreement
	}
	return plan.Input
}

func (v *verifier) needs() (all []need) {
	for i, t := range v.plan.Topology.Tasks {
		replicas := v.plan.Tasks[i].Replicas
		for _, sensor := range t.Sensors {
			all = append(all, need{
				stream:       stream{traffic{t.Name, sensorKind(v.plan.Tasks[i].Protocol)}, sensor, "", ""},
				destinations: replicas,
			})
		}
		for _, replica := range replicas {
			all = append(all, need{
				stream:       stream{traffic{t.Name, plan.Output}, replica, "", ""},
				destinations: servicespec.Voters(v.plan.Topology, &t),
			})
			all = append(all, peerNeeds(&v.plan.Tasks[i], replica)...)
		}
	}
	for _, f := range v.plan.Topology.Flows {
		all = append(all, need{stream{traffic{f.Name, plan.Flow}, f.From, "", ""}, f.To, f.VL})
	}
	return append(all, v.pipeNeeds()...)
}

// peerNeeds asks for one multicast where a crash between two unicasts would split the replicas.
func peerNeeds(t *plan.Task, replica string) (all []need) {
	if t.Round(plan.Peer) == nil {
		return nil
	}
	between := traffic{t.Name, plan.Peer}
	peers := slices.DeleteFunc(slices.Clone(t.Replicas), func(peer string) bool { return peer == replica })
	if protospec.Benign(t.Protocol) {
		return []need{{stream: stream{between, replica, "", ""}, destinations: peers}}
	}
	for _, peer := range peers {
		all = append(all, need{stream: stream{between, replica, peer, ""}, destinations: []string{peer}})
	}
	return all
}

// multicasts says of each task whether a replica has one stream to all its peers.
func (v *verifier) multicasts() map[string]bool {
	multicast := map[string]bool{}
	for _, t := range v.plan.Tasks {
		multicast[t.Name] = protospec.Benign(t.Protocol)
	}
	return multicast
}

func (v *verifier) streams() map[stream][]*route {
	all, multicast := map[stream][]*route{}, v.multicasts()
	for _, c := range v.routes {
		s := c.stream(multicast)
		all[s] = append(all[s], c)
	}
	return all
}

func (v *verifier) checkChannels() {
	streams, multicast := v.streams(), v.multicasts()
	for _, n := range v.needs() {
		v.checkStream(n, streams[n.stream])
		delete(streams, n.stream)
	}
	for _, c := range v.routes {
		if streams[c.stream(multicast)] != nil {
			v.fail(Channels, "%s is of kind %s, and %s has no such part to play", c, c.Kind, c.Source)
		}
	}
}

func (v *verifier) checkStream(n need, channels []*route) {
	onPlane := make([]int, v.plan.Topology.Network.Planes)
	for _, c := range channels {
		onPlane[c.plane]++
		want := slices.Sorted(slices.Values(n.destinations))
		if !c.relays() {
			want = servicespec.On(want, c.Plane)
		}
		if !slices.Equal(slices.Sorted(slices.Values(c.Destinations)), want) {
			v.fail(Channels, "%s goes to %s, but must go to %s", c, inWords(c.Destinations), inWords(want))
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
		ends += " by way of " + n.via
	}
	for plane, have := range onPlane {
		if have != 1 && servicespec.IsOn(n.source, topology.PlaneName(plane)) {
			v.fail(Channels, "%s needs one %s channel from %s on plane %s, and has %d",
				n.owner(), n.kind, ends, topology.PlaneName(plane), have)
		}
	}
}
