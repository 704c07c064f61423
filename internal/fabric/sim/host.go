package sim

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
)

// host is the node.Host of one simulated node. Its clock wanders within the
// skew, and never runs backwards.
type host struct {
	world   *world
	runner  node.Runner
	uplinks [afdx.MaxPlanes]cable

	local, offset time.Duration
	due, wakeAt   time.Duration // of the next step: on its clock, and in true time
}

// lane is an id's way out of its source.
type lane struct {
	source    *host
	free      time.Duration // when the cable is done with the frame before
	regulator *regulator    // nil unless it is a flow's
}

func (w *world) layLanes(hosts map[string]*host) {
	flows := map[string]*regulator{}
	for i, f := range w.Run.Flows {
		flows[f.Name] = &regulator{bag: f.BAG, jitter: w.Plan.Topology.Flows[i].Jitter}
	}
	for _, c := range w.Plan.Channels {
		w.lanes = append(w.lanes, make([]lane, max(0, int(c.VL)+servicespec.Banks-len(w.lanes)))...)
		w.lanes[c.VL] = lane{source: hosts[c.Source], regulator: flows[c.Flow]}
		for bank := 1; bank < servicespec.Banks && c.Task != "" && w.Run.Guards != nil; bank++ {
			w.lanes[int(c.VL)+bank] = w.lanes[c.VL]
		}
	}
}

func (h *host) Now() time.Duration { return h.local }

func (h *host) Record(e *record.Event) { h.world.Record(e) }

// Send lets the frame reach the switch within send_delay, and later only to
// wait for its channel's frame before it.
func (h *host) Send(plane int, frame []byte) {
	w := h.world
	net := &w.Plan.Topology.Network
	vl, _ := afdx.VL(frame)
	l := &w.lanes[vl]
	if l.source != h { // a babbler's frame on another's id holds nobody up
		l = &lane{}
	}
	if r := l.regulator; r != nil {
		if _, _, genuine := fragment.DecodeFlow(frame); genuine { // and no babbler's
			w.admit(h, r, w.newPacket(plane, frame))
			return
		}
	}
	at := max(w.now+w.chance.delay(net.SendDelay), l.free)
	l.free = at + afdx.WireTime(len(frame), net.Rate)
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
