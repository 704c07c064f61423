package sim

import (
	"time"

	"github.com/xtplan/xtplan/dataplane/afdx"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/record"
	"github.com/xtplan/xtplan/internal/wire"
)

// host is the node.Host of one simulated node. Its clock wanders within the
// skew, and never runs backwards.
type host struct {
	world   *world
	runner  node.Runner
	uplinks [afdx.MaxPlanes]cable

	local, offset time.Duration
	due, wakeAt   time.Duration // of the next step: on its clock, and in true time
	// lastEntry is, for each plane and id, when the cable is free of the frame before.
	lastEntry map[uint32]time.Duration
}

func (h *host) Now() time.Duration { return h.local }

func (h *host) Record(e *record.Event) { h.world.Record(e) }

// Send lets the frame reach the switch within send_delay, and later only to
// wait for its channel's frame before it.
func (h *host) Send(plane int, frame []byte) {
	w := h.world
	net := &w.Plan.Topology.Network
	vl, _ := afdx.VL(frame)
	if r := w.regulators[vl]; r != nil {
		if _, _, genuine := wire.DecodeFlow(frame); genuine { // and no babbler's
			w.admit(h, r, w.newPacket(plane, frame))
			return
		}
	}
	key := uint32(plane)<<16 | uint32(vl)
	at := max(w.now+w.chance.delay(net.SendDelay), h.lastEntry[key])
	h.lastEntry[key] = at + afdx.WireTime(len(frame), net.Rate)
	w.queue.push(event{at: at, kind: enter, host: h, packet: w.newPacket(plane, frame)})
}

func (h *host) receive(frame []byte) {
	h.local = max(h.local, h.world.now+h.offset)
	h.runner.Receive(frame, h.local)
	h.sleep()
}

func (h *host) wake(at time.Duration) {
	if at != h.wakeAt || h.due == node.Never {
		return // a step was added before this one
	}
	h.local, h.due = max(h.local, h.due), node.Never
	h.runner.Advance(h.local)
	h.sleep()
}

// sleep schedules the next step, unless it is scheduled.
func (h *host) sleep() {
	due := h.runner.Next()
	if due == h.due {
		return
	}
	w := h.world
	h.due, h.offset = due, w.chance.offset(w.Plan.Topology.Network.ClockSkew)
	h.wakeAt = max(w.now, due-h.offset)
	w.queue.push(event{at: h.wakeAt, kind: wake, host: h})
}
