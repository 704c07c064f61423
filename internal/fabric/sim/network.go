package sim

import (
	"cmp"
	"math/bits"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim/softswitch"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// simSwitch is a software switch with its cables and injected faults.
type simSwitch struct {
	*softswitch.Switch
	cuts            []fault.Cut
	latency         time.Duration
	dropsDuplicates bool                 // true if any rule drops duplicates
	cables          [plan.MaxPorts]cable // indexed by port number minus 1
}

// cable is one direction of a cable. It leads to a switch's port, to a node, or
// to equipment that is not simulated.
type cable struct {
	to       *simSwitch    // the switch at the far end, or nil
	port     int           // the ingress port on that switch
	host     *host         // the node at the far end, or nil
	maxDelay time.Duration // the bound on the delay of a task's frame

	// The remaining fields apply only to the frames of flows.
	rate        int64 // bits per second
	propagation time.Duration
	passive     bool          // the cable leaves a passive position, so its frames have already been queued
	busyUntil   time.Duration // when the last queued frame has been transmitted
}

// packet is a reference-counted frame buffer. All copies of a frame share it,
// because they differ only in their virtual-link id.
type packet struct {
	frame  []byte
	plane  int
	copies int // the number of copies still in flight
}

// buildNetwork creates the switches, and connects them to each other and to the hosts.
func (s *simulation) buildNetwork(hosts map[string]*host) {
	net := &s.Plan.Topology.Network
	switches := map[string]*simSwitch{}
	s.switches = switches
	ports := map[[2]string]int{}
	for i := range s.Plan.Switches {
		sw := &s.Plan.Switches[i]
		switches[sw.Name] = &simSwitch{cuts: fault.Cuts(sw, s.Run)}
		switches[sw.Name].loadRules(sw.Rules)
		for _, port := range sw.Ports {
			ports[[2]string{sw.Name, port.Peer}] = port.Port
		}
	}
	templates := cableTemplates(s.Plan.Topology)
	for _, sw := range s.Plan.Switches {
		position, plane, _ := strings.Cut(sw.Name, "@")
		passive := slices.Contains(net.Passive, position)
		if !passive {
			switches[sw.Name].latency = net.SwitchLatency
		}
		for _, port := range sw.Ports {
			peer, _, _ := strings.Cut(port.Peer, "@")
			c := templates[[2]string{position, peer}]
			c.to = switches[port.Peer]
			c.port = ports[[2]string{port.Peer, sw.Name}]
			c.host = hosts[port.Peer]
			c.passive = passive
			switches[sw.Name].cables[port.Port-1] = c
			if c.host != nil {
				c.host.uplinks[afdx.PlaneIndex(plane)] = cable{to: switches[sw.Name], port: port.Port, rate: c.rate}
			}
		}
	}
}

// cableTemplates returns the delays and the rate of the cable from each position
// to each neighbouring position or node, keyed by the names of the two ends.
func cableTemplates(topo *topology.Topology) map[[2]string]cable {
	net, templates := &topo.Network, map[[2]string]cable{}
	for _, position := range net.Switches {
		templates[[2]string{position, position}] = cable{maxDelay: net.CrossLinkDelay, rate: net.Rate}
	}
	for _, l := range net.Links {
		c := cable{maxDelay: l.Delay, rate: l.Rate, propagation: l.Propagation}
		templates[l.Between], templates[[2]string{l.Between[1], l.Between[0]}] = c, c
	}
	for _, n := range topo.Nodes {
		templates[[2]string{n.Position, n.Name}] = cable{maxDelay: net.SwitchDelay, rate: cmp.Or(n.Rate, net.Rate)}
	}
	for _, guard := range servicespec.Guards(topo) {
		position, _, _ := strings.Cut(servicespec.SwitchOf(guard), "@")
		templates[[2]string{position, guard}] = cable{maxDelay: net.SwitchDelay, rate: net.Rate}
	}
	return templates
}

func (s *simulation) newPacket(plane int, frame []byte) *packet {
	var p *packet
	if last := len(s.freePackets) - 1; last >= 0 {
		p = s.freePackets[last]
		s.freePackets = s.freePackets[:last]
	} else {
		p = new(packet)
	}
	p.frame = append(p.frame[:0], frame...)
	p.plane = plane
	p.copies = 1
	return p
}

// release drops one reference to the packet, and recycles it after the last.
func (s *simulation) release(p *packet) {
	p.copies--
	if p.copies == 0 {
		s.freePackets = append(s.freePackets, p)
	}
}

// enterNetwork forwards a frame from its entry switch through the whole network
// in one event, stopping only at switches that drop duplicates. This is safe
// because no other switch after the first keeps state or changes more than the id.
func (s *simulation) enterNetwork(from *host, p *packet) {
	if s.randomFaults.affectsCables {
		sent := p
		p = s.applyCableFaults(sent)
		s.release(sent)
		if p == nil {
			return
		}
	}
	if uplink := &from.uplinks[p.plane]; uplink.to != nil {
		s.forward(uplink.to, uplink.port, p, s.now, s.delays.clockOffset(s.Plan.Topology.Network.ClockSkew))
	}
	s.release(p)
}

// egressPorts returns the bit mask of the ports by which a frame leaves the
// switch, without the ports that injected faults block.
func (s *simulation) egressPorts(sw *simSwitch, in int, p *packet, at, clockOffset time.Duration) uint64 {
	out, _ := sw.Forward(in, p.frame, at+clockOffset)
	for i := range sw.cuts {
		if cut := &sw.cuts[i]; cut.Active(at) {
			lost := out & cut.Blocked(in, s.delays.Rand)
			s.framesByFault[cut.Index] += int64(bits.OnesCount64(lost))
			out &^= lost
		}
	}
	return out
}

func (s *simulation) forward(sw *simSwitch, in int, p *packet, at, clockOffset time.Duration) {
	out := s.egressPorts(sw, in, p, at, clockOffset)
	vl, _ := afdx.VL(p.frame)
	for ; out != 0; out &= out - 1 {
		c := &sw.cables[bits.TrailingZeros64(out)]
		arrival := at + s.delays.delay(c.maxDelay)
		if !s.randomFaults.affectsCables {
			s.arrive(c, p, vl, arrival, clockOffset)
		} else if survivor := s.applyCableFaults(p); survivor != nil {
			s.arrive(c, survivor, vl, arrival, clockOffset)
			s.release(survivor)
		}
	}
}

// arrive handles a copy that reaches the end of a cable at the given time. A
// switch that drops duplicates must see copies in time order, so it gets an event.
func (s *simulation) arrive(c *cable, p *packet, vl uint16, at, clockOffset time.Duration) {
	switch {
	case c.to != nil && c.to.dropsDuplicates:
		p.copies++
		s.queue.push(event{at: at, kind: frameAtDedupSwitch, cable: c, packet: p, vl: vl})
	case c.to != nil:
		afdx.SetVL(p.frame, vl)
		s.forward(c.to, c.port, p, at, clockOffset)
	case c.host != nil:
		p.copies++
		s.queue.push(event{at: at, kind: frameAtNode, host: c.host, packet: p, vl: vl})
	}
}

func (s *simulation) forwardAtDedupSwitch(c *cable, p *packet, vl uint16) {
	afdx.SetVL(p.frame, vl)
	s.forward(c.to, c.port, p, s.now, 0)
	s.release(p)
}

func (s *simulation) deliver(to *host, p *packet, vl uint16) {
	afdx.SetVL(p.frame, vl)
	to.receive(p.frame)
	s.release(p)
}
