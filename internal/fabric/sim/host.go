package sim

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
)

// host is the node.Host of one simulated node or guard. It is never slow: each step runs
// exactly when the host's clock shows its time. Hosts act only on whole nanoseconds.
type host struct {
	sim     *simulation
	runner  node.Runner
	uplinks [afdx.MaxPlanes]*port
	clock   clock
	levels  uint8 // the set of its channels' priorities
	// picksOwnTimes is true if the node has a fault that chooses when its frames enter the network.
	picksOwnTimes bool
	lastSend      [afdx.MaxPlanes]struct{ sent, released time.Duration } // in true time, under derived timing

	localTime     time.Duration // the current reading of the node's clock
	nextStepLocal time.Duration // when the runner's next step is due, on the node's clock
	nextStepTrue  time.Duration // the same instant in true time
}

func (s *simulation) newHost(name string) *host {
	return &host{
		sim: s, clock: s.clockOf(name), nextStepLocal: node.Never,
		picksOwnTimes: slices.ContainsFunc(s.Run.Faults, func(f record.Fault) bool {
			return f.Name == name && !fault.Stops(f.Kind)
		}),
	}
}

// clockOf makes the clock of a node, a guard or a switch.
func (s *simulation) clockOf(name string) clock {
	seed := rand.NewPCG(s.Seed, xxhash.Sum64String(name)).Uint64()
	return newClock(seed, s.Plan.Topology.Network.ClockSkew, s.Run.Tick())
}

func (h *host) Now() time.Duration { return h.localTime }

func (h *host) Record(e *record.Event) { h.sim.Record(e) }

// Send queues a frame at the node's port. For a correct sender's task or service, it also draws
// the time at which the frame counts as entering the first switch or, under derived timing, reaches the port.
func (h *host) Send(plane int, frame []byte) {
	s, uplink := h.sim, h.uplinks[plane]
	vl, _ := afdx.VL(frame)
	if uplink == nil || int(vl) >= len(s.channelByVL) {
		return
	}
	ch := &s.channelByVL[vl]
	c := frameCopy{packet: s.newPacket(frame, journey{priority: ch.priority, ofFlow: ch.regulator != nil}), vl: vl}
	switch {
	case ch.source != h: // a babbler's frame with another node's id
	case ch.regulator != nil:
		// A faulty node's extra frames do not decode as a flow's, and bypass the regulator.
		if _, _, ok := fragment.DecodeFlow(frame); ok {
			s.regulate(ch.regulator, plane, uplink, c)
			return
		}
	case h.picksOwnTimes:
	case s.derived:
		e := s.queue.push(instant{nanos: h.releaseTime(plane)}, frameReleased)
		e.port, e.frameCopy = uplink, c
		return
	default:
		c.entered = s.now.nanos + s.delays.delay(uplink.Delay)
	}
	s.enqueue(uplink, c)
}

// releaseTime draws when a frame that is sent now reaches the node's port. Frames that
// are sent together are equally late, and none overtakes another.
func (h *host) releaseTime(plane int) time.Duration {
	last, now := &h.lastSend[plane], h.sim.now.nanos
	if last.sent != now {
		last.sent = now
		last.released = max(last.released, now+h.sim.delays.delay(h.uplinks[plane].Delay))
	}
	return last.released
}

func (h *host) receive(frame []byte) {
	h.localTime = max(h.localTime, h.clock.read(h.sim.now.nanos))
	h.runner.Receive(frame, h.localTime)
	h.scheduleStep()
}

// step advances the runner when its timer expires.
func (h *host) step() {
	if h.sim.now.nanos != h.nextStepTrue || h.nextStepLocal == node.Never {
		return // the timer is stale: the next step has been rescheduled since
	}
	h.localTime = max(h.localTime, h.nextStepLocal)
	h.nextStepLocal = node.Never
	h.runner.Advance(h.localTime)
	h.scheduleStep()
}

// scheduleStep schedules the runner's next step, unless it is already scheduled.
func (h *host) scheduleStep() {
	due := h.runner.Next()
	if due == h.nextStepLocal {
		return
	}
	h.nextStepLocal = due
	if due != node.Never {
		h.nextStepTrue = max(h.sim.now.nanos, h.clock.lastAt(due))
		h.sim.queue.push(instant{nanos: h.nextStepTrue}, timerExpired).host = h
	}
}
