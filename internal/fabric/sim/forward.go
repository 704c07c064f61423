package sim

import (
	"math/bits"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim/softswitch"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

// simSwitch is a software switch with its clock, ports and injected faults.
type simSwitch struct {
	*softswitch.Switch
	clock clock
	cuts  []fault.Cut
	ports [plan.MaxPorts]*port // indexed by port number minus 1
}

// forward handles a frame that has arrived at the switch behind a port.
func (s *simulation) forward(from *port, c frameCopy) {
	sw := from.to
	var reading time.Duration // of the switch's clock, where a rule may need it
	if from.fromNode {
		s.fixEntryTime(c)
		reading = sw.clock.read(c.entered)
	} else if from.limitsAge {
		reading = sw.clock.read(s.now.nanos)
	}
	afdx.SetVL(c.frame, c.vl)
	// Buckets fill in true time, so that no clock lets more through than the plan says.
	out, _ := sw.ForwardOnClocks(from.toPort, c.frame, reading, c.entered)
	if sw.cuts != nil {
		out = s.withoutCutPorts(sw, from.toPort, out)
	}

	vl, _ := afdx.VL(c.frame)
	for ; out != 0; out &= out - 1 {
		if p := sw.ports[bits.TrailingZeros64(out)]; p != nil {
			c.copies++
			s.enqueue(p, frameCopy{c.packet, c.declared + p.Delay, vl})
		}
	}
	s.release(c.packet)
}

// fixEntryTime decides when a frame that has reached its first switch counts as entering it:
// at the drawn time, but not before it really did, or before an earlier frame of its channel.
func (s *simulation) fixEntryTime(c frameCopy) {
	arrived := s.now.roundedUp()
	if c.entered == 0 { // no time was drawn
		c.entered = arrived
		return
	}
	ch := &s.channelByVL[c.vl]
	ch.lastEntry = max(ch.lastEntry, c.entered, arrived)
	c.entered, c.lag = ch.lastEntry, ch.lastEntry-arrived
}

// withoutCutPorts removes the ports that injected faults block. Faults follow the fastest clock,
// so that a range of cycles includes all frames of its first cycle, and none of the cycle after it.
func (s *simulation) withoutCutPorts(sw *simSwitch, in int, out uint64) uint64 {
	now := s.now.nanos + s.Plan.Topology.Network.ClockSkew
	for i := range sw.cuts {
		if cut := &sw.cuts[i]; cut.Active(now) {
			lost := out & cut.Blocked(in, s.delays.Rand)
			s.framesByFault[cut.Index] += int64(bits.OnesCount64(lost))
			out &^= lost
		}
	}
	return out
}

// deliveryTime returns when a node gets a frame whose last bit arrives at the given time. From its
// entry, a task's or a service's frame takes its real time or a drawn one, whichever is longer.
func (s *simulation) deliveryTime(c frameCopy, arrival instant) time.Duration {
	if c.ofFlow {
		return arrival.roundedUp()
	}
	return max(arrival.roundedUp()+c.lag, c.entered+s.delays.delay(c.declared))
}

func (s *simulation) deliver(to *host, c frameCopy) {
	afdx.SetVL(c.frame, c.vl)
	if c.ofFlow {
		to.runner.Receive(c.frame, s.now.nanos) // a flow's latency is measured in true time
	} else {
		to.receive(c.frame)
	}
	s.release(c.packet)
}
