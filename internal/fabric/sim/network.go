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

type netSwitch struct {
	*softswitch.Switch
	cuts      []fault.Cut
	latency   time.Duration
	remembers bool                 // some rule drops duplicates
	cables    [plan.MaxPorts]cable // by port, from 0
}

// cable leads to a switch's port, to a node, or to equipment that is not simulated.
type cable struct {
	to    *netSwitch
	port  int
	host  *host
	delay time.Duration // the most that a task's frame takes

	// For flows' frames:
	rate        int64
	propagation time.Duration
	passive     bool          // it goes on from a joint, so its frames have queued already
	busy        time.Duration // until then
}

// packet is a frame's bytes. All its copies share them, and differ only in id.
type packet struct {
	frame  []byte
	plane  int
	copies int // still on their way
}

func (w *world) connect(hosts map[string]*host) {
	net := &w.Plan.Topology.Network
	switches := map[string]*netSwitch{}
	w.switches = switches
	ports := map[[2]string]int{}
	for i := range w.Plan.Switches {
		sw := &w.Plan.Switches[i]
		switches[sw.Name] = &netSwitch{cuts: fault.Cuts(sw, w.Run)}
		switches[sw.Name].load(sw.Rules)
		for _, port := range sw.Ports {
			ports[[2]string{sw.Name, port.Peer}] = port.Port
		}
	}
	kinds := cableKinds(w.Plan.Topology)
	for _, sw := range w.Plan.Switches {
		position, plane, _ := strings.Cut(sw.Name, "@")
		passive := slices.Contains(net.Passive, position)
		if !passive {
			switches[sw.Name].latency = net.SwitchLatency
		}
		for _, port := range sw.Ports {
			peer, _, _ := strings.Cut(port.Peer, "@")
			c := kinds[[2]string{position, peer}]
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

// cableKinds gives the delays and the rate from each position to each position or node.
func cableKinds(topo *topology.Topology) map[[2]string]cable {
	net, kinds := &topo.Network, map[[2]string]cable{}
	for _, position := range net.Switches {
		kinds[[2]string{position, position}] = cable{delay: net.CrossLinkDelay, rate: net.Rate}
	}
	for _, l := range net.Links {
		c := cable{delay: l.Delay, rate: l.Rate, propagation: l.Propagation}
		kinds[l.Between], kinds[[2]string{l.Between[1], l.Between[0]}] = c, c
	}
	for _, n := range topo.Nodes {
		kinds[[2]string{n.Position, n.Name}] = cable{delay: net.SwitchDelay, rate: cmp.Or(n.Rate, net.Rate)}
	}
	for _, guard := range servicespec.Guards(topo) {
		position, _, _ := strings.Cut(servicespec.SwitchOf(guard), "@")
		kinds[[2]string{position, guard}] = cable{delay: net.SwitchDelay, rate: net.Rate}
	}
	return kinds
}

func (w *world) newPacket(plane int, frame []byte) *packet {
	var p *packet
	if last := len(w.packets) - 1; last >= 0 {
		p, w.packets = w.packets[last], w.packets[:last]
	} else {
		p = new(packet)
	}
	p.frame = append(p.frame[:0], frame...)
	p.plane = plane
	p.copies = 1
	return p
}

func (w *world) release(p *packet) {
	if p.copies--; p.copies == 0 {
		w.packets = append(w.packets, p)
	}
}

// enter takes a frame through the whole network at once, or as far as a switch that
// drops duplicates. Besides those, only the first keeps state or changes more than the id.
func (w *world) enter(from *host, p *packet) {
	if w.noise.onCables {
		sent := p
		p = w.carry(sent)
		if w.release(sent); p == nil {
			return
		}
	}
	if uplink := &from.uplinks[p.plane]; uplink.to != nil {
		w.forward(uplink.to, uplink.port, p, w.now, w.chance.offset(w.Plan.Topology.Network.ClockSkew))
	}
	w.release(p)
}

// egress is the set of ports by which a frame leaves, faults allowed for.
func (w *world) egress(sw *netSwitch, in int, p *packet, at, clockOffset time.Duration) uint64 {
	out, _ := sw.Forward(in, p.frame, at+clockOffset)
	for i := range sw.cuts {
		if cut := &sw.cuts[i]; cut.Active(at) {
			lost := out & cut.Blocked(in, w.chance.Rand)
			w.frames[cut.Index] += int64(bits.OnesCount64(lost))
			out &^= lost
		}
	}
	return out
}

func (w *world) forward(sw *netSwitch, in int, p *packet, at, clockOffset time.Duration) {
	out := w.egress(sw, in, p, at, clockOffset)
	vl, _ := afdx.VL(p.frame)
	for ; out != 0; out &= out - 1 {
		c := &sw.cables[bits.TrailingZeros64(out)]
		arrival := at + w.chance.delay(c.delay)
		if !w.noise.onCables {
			w.arrive(c, p, vl, arrival, clockOffset)
		} else if carried := w.carry(p); carried != nil {
			w.arrive(c, carried, vl, arrival, clockOffset)
			w.release(carried)
		}
	}
}

func (w *world) arrive(c *cable, p *packet, vl uint16, at, clockOffset time.Duration) {
	switch {
	case c.to != nil && c.to.remembers:
		p.copies++
		w.queue.push(event{at: at, kind: meet, cable: c, packet: p, vl: vl})
	case c.to != nil:
		afdx.SetVL(p.frame, vl)
		w.forward(c.to, c.port, p, at, clockOffset)
	case c.host != nil:
		p.copies++
		w.queue.push(event{at: at, kind: deliver, host: c.host, packet: p, vl: vl})
	}
}

func (w *world) meet(c *cable, p *packet, vl uint16) {
	afdx.SetVL(p.frame, vl)
	w.forward(c.to, c.port, p, w.now, 0)
	w.release(p)
}

func (w *world) deliver(to *host, p *packet, vl uint16) {
	afdx.SetVL(p.frame, vl)
	to.receive(p.frame)
	w.release(p)
}
