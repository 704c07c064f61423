package sim

import (
	"math/bits"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// The frames of flows wait in a FIFO queue on each cable, so they are simulated
// hop by hop. They contend only with each other: the frames of tasks are not
// queued, and get random delays instead.

// regulator models the AFDX end system's traffic shaper for one flow. It keeps
// the flow's frames one BAG apart in true time, whatever the node's clock does.
type regulator struct {
	bag, jitter  time.Duration
	nextEligible [afdx.MaxPlanes]time.Duration // the earliest time that the BAG allows for the next frame
	lastRelease  [afdx.MaxPlanes]time.Duration // when the latest frame is released, jitter included
}

// regulate schedules the release of a flow's frame. It stamps the frame with
// the true time of release, from which the frame's latency is measured.
func (s *simulation) regulate(from *host, r *regulator, p *packet) {
	eligible := max(s.now, r.nextEligible[p.plane])
	r.nextEligible[p.plane] = eligible + r.bag
	releaseAt := max(r.lastRelease[p.plane], eligible+s.delays.delay(r.jitter))
	r.lastRelease[p.plane] = releaseAt
	afdx.SetStamp(p.frame, releaseAt)
	s.queue.push(event{at: releaseAt, kind: flowFrameQueued, cable: &from.uplinks[p.plane], packet: p})
}

// enqueueFlowFrame queues a frame on a cable, and schedules its arrival at the other end.
func (s *simulation) enqueueFlowFrame(c *cable, p *packet) {
	arrival := s.now + c.propagation
	if !c.passive {
		c.busyUntil = max(c.busyUntil, s.now) + afdx.WireTime(len(p.frame), c.rate)
		arrival = c.busyUntil + c.propagation
	}
	if c.to != nil {
		arrival += c.to.latency
	}
	s.queue.push(event{at: arrival, kind: flowFrameArrived, cable: c, packet: p})
}

// receiveFlowFrame handles a frame at the end of a cable: a node receives it,
// or a switch queues it on each egress cable.
func (s *simulation) receiveFlowFrame(c *cable, p *packet) {
	switch {
	case s.randomFaults.occurs(s.randomFaults.drop):
	case c.host != nil:
		c.host.runner.Receive(p.frame, s.now)
	case c.to != nil:
		for out := s.egressPorts(c.to, c.port, p, s.now, 0); out != 0; out &= out - 1 {
			p.copies++
			s.enqueueFlowFrame(&c.to.cables[bits.TrailingZeros64(out)], p)
		}
	}
	s.release(p)
}
