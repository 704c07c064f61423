package sim

import (
	"fmt"

	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// port is an output port of a node or a switch, with its queue and its cable. The cable leads
// to a switch, to a node, or to equipment that is not simulated.
type port struct {
	wire.Port
	lineRate  lineRate
	to        *simSwitch // the switch at the far end, or nil
	toPort    int        // the ingress port on that switch
	host      *host      // the node at the far end, or nil
	fromNode  bool
	limitsAge bool // a rule at the far end may have an age limit

	busyUntil instant // when the last frame whose turn is fixed will have left
	heldBytes int     // of the frames in leaving and waiting
	leaving   fifo[leavingFrame]
	// waiting holds, by priority, the frames whose turn is not fixed yet. It is nil if all of the
	// port's frames have one priority, because each frame's turn is then known when it arrives.
	waiting      *[wire.Priorities]fifo[waitingFrame]
	waitingCount int

	owner, peer string
	overflowed  bool
}

// leavingFrame is a frame whose turn is fixed. It occupies the buffer until its last bit has left.
type leavingFrame struct {
	gone  instant
	bytes int
}

type waitingFrame struct {
	frameCopy
	ready instant // when the switch's latency has passed
}

// enqueue gives a port a frame that has just reached its switch, or that its node has just sent.
func (s *simulation) enqueue(p *port, c frameCopy) {
	if p.Passive {
		s.propagate(p, c, s.now)
		return
	}
	if !p.reserve(len(c.frame)+afdx.Checksum, s.now) {
		s.overflow(p, c)
		return
	}

	ready := s.now.plus(p.Latency)
	if p.waiting == nil || p.waitingCount == 0 && !ready.before(p.busyUntil) {
		s.transmit(p, c, ready)
		return
	}
	p.waiting[c.priority].push(waitingFrame{c, ready})
	p.waitingCount++
	if p.waitingCount == 1 {
		s.queue.push(p.busyUntil, portFree).port = p
	}
}

// reserve takes room in the buffer, and reports whether there was enough.
func (p *port) reserve(bytes int, now instant) bool {
	if p.waitingCount == 0 && !now.before(p.busyUntil) { // the port is idle
		p.heldBytes = 0
		p.leaving.clear()
	}
	for !p.leaving.empty() && !now.before(p.leaving.first().gone) {
		p.heldBytes -= p.leaving.pop().bytes
	}
	if p.heldBytes+bytes > p.BufferBytes {
		return false
	}
	p.heldBytes += bytes
	return true
}

func (s *simulation) overflow(p *port, c frameCopy) {
	s.release(c.packet)
	if !p.overflowed {
		p.overflowed = true
		s.warn(p.owner, fmt.Sprintf("the port to %s overflowed its buffer of %d bytes in cycle %d, and drops frames",
			p.peer, p.BufferBytes, max(0, s.now.nanos-s.Run.FirstTickStart())/s.Run.Tick()))
	}
}

// transmitNext starts the waiting frame of the highest priority among those that are ready.
// If none is ready, it takes the one that will be first.
func (s *simulation) transmitNext(p *port) {
	var next *fifo[waitingFrame]
	for level := wire.Priorities - 1; level >= 0; level-- {
		q := &p.waiting[level]
		if q.empty() {
			continue
		}
		if next == nil || q.first().ready.before(next.first().ready) {
			next = q
		}
		if !s.now.before(next.first().ready) {
			break
		}
	}
	frame := next.pop()
	p.waitingCount--
	s.transmit(p, frame.frameCopy, frame.ready)
	if p.waitingCount > 0 {
		s.queue.push(p.busyUntil, portFree).port = p
	}
}

// transmit fixes a frame's turn: as soon as it is ready, and the port is free.
func (s *simulation) transmit(p *port, c frameCopy, ready instant) {
	start := ready
	if start.before(p.busyUntil) {
		start = p.busyUntil
	}
	gone := start.afterFrame(len(c.frame), p.lineRate)
	p.busyUntil = gone
	p.leaving.push(leavingFrame{gone, len(c.frame) + afdx.Checksum})
	s.propagate(p, c, gone)
}

// propagate schedules the arrival of a frame whose last bit leaves a port at the given time.
func (s *simulation) propagate(p *port, c frameCopy, left instant) {
	if s.randomFaults.affectsCables {
		if c.packet = s.applyCableFaults(c.packet); c.packet == nil {
			return
		}
	}
	arrival, kind := left.plus(p.Propagation), frameAtSwitch
	switch {
	case p.host != nil:
		arrival = instant{nanos: s.deliveryTime(c, arrival)}
		kind = frameAtNode
	case p.to == nil:
		s.release(c.packet)
		return
	}
	e := s.queue.push(arrival, kind)
	e.port, e.frameCopy = p, c
}
