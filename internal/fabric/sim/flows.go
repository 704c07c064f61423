package sim

import (
	"math/bits"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// A flow's frames wait their turn on each cable, first in, first out, and so
// move hop by hop. They meet only each other: tasks' frames take drawn delays.

// regulator is the end system that lets a flow's frames go on time. It keeps
// them a bag apart in true time, whatever the node's clock does.
type regulator struct {
	bag, jitter time.Duration
	next, left  [afdx.MaxPlanes]time.Duration
}

// admit gives the frame its true time of release, from which its latency counts.
func (w *world) admit(from *host, r *regulator, p *packet) {
	due := max(w.now, r.next[p.plane])
	r.next[p.plane] = due + r.bag
	r.left[p.plane] = max(r.left[p.plane], due+w.chance.delay(r.jitter))
	afdx.SetStamp(p.frame, r.left[p.plane])
	w.queue.push(event{at: r.left[p.plane], kind: line, cable: &from.uplinks[p.plane], packet: p})
}

// line puts a frame in a cable's queue.
func (w *world) line(c *cable, p *packet) {
	arrival := w.now + c.propagation
	if !c.passive {
		c.busy = max(c.busy, w.now) + afdx.WireTime(len(p.frame), c.rate)
		arrival = c.busy + c.propagation
	}
	if c.to != nil {
		arrival += c.to.latency
	}
	w.queue.push(event{at: arrival, kind: cross, cable: c, packet: p})
}

// cross ends a frame's way over a cable, and through the switch behind it.
func (w *world) cross(c *cable, p *packet) {
	switch {
	case w.noise.strikes(w.noise.drop):
	case c.host != nil:
		c.host.runner.Receive(p.frame, w.now)
	case c.to != nil:
		for out := w.egress(c.to, c.port, p, w.now, 0); out != 0; out &= out - 1 {
			p.copies++
			w.line(&c.to.cables[bits.TrailingZeros64(out)], p)
		}
	}
	w.release(p)
}
