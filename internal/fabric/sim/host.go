package sim

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
)

// host is the node.Host of one simulated node. Its clock's offset varies within
// the clock skew, and the clock never runs backwards.
type host struct {
	sim     *simulation
	runner  node.Runner
	uplinks [afdx.MaxPlanes]cable

	localTime     time.Duration // the current reading of the node's clock
	clockOffset   time.Duration // how far the node's clock is ahead of true time
	nextStepLocal time.Duration // when the runner's next step is due, on the node's clock
	nextStepTrue  time.Duration // the same instant in true time
}

// vlSender is the transmit state of one virtual link at its source node.
type vlSender struct {
	source    *host
	busyUntil time.Duration // when the previous frame has been transmitted
	regulator *regulator    // nil unless the virtual link carries a flow
}

// createSenders fills senderByVL. In a run with guards, a task's channel has
// one id in each bank.
func (s *simulation) createSenders(hosts map[string]*host) {
	flows := map[string]*regulator{}
	for i, f := range s.Run.Flows {
		flows[f.Name] = &regulator{bag: f.BAG, jitter: s.Plan.Topology.Flows[i].Jitter}
	}
	for _, c := range s.Plan.Channels {
		missing := max(0, int(c.VL)+servicespec.Banks-len(s.senderByVL))
		s.senderByVL = append(s.senderByVL, make([]vlSender, missing)...)
		s.senderByVL[c.VL] = vlSender{source: hosts[c.Source], regulator: flows[c.Flow]}
		for bank := 1; bank < servicespec.Banks && c.Task != "" && s.Run.Guards != nil; bank++ {
			s.senderByVL[int(c.VL)+bank] = s.senderByVL[c.VL]
		}
	}
}

func (h *host) Now() time.Duration { return h.localTime }

func (h *host) Record(e *record.Event) { h.sim.Record(e) }

// Send schedules the frame to reach the entry switch within send_delay. It
// arrives later only if it must wait for the previous frame of its channel.
func (h *host) Send(plane int, frame []byte) {
	s := h.sim
	net := &s.Plan.Topology.Network
	vl, _ := afdx.VL(frame)
	sender := &s.senderByVL[vl]
	if sender.source != h {
		// A babbling node's frame with another node's id must not delay that node's frames.
		sender = &vlSender{}
	}
	if r := sender.regulator; r != nil {
		// A babbling node's frames do not decode as flow frames, and bypass the regulator.
		if _, _, isFlowFrame := fragment.DecodeFlow(frame); isFlowFrame {
			s.regulate(h, r, s.newPacket(plane, frame))
			return
		}
	}
	at := max(s.now+s.delays.delay(net.SendDelay), sender.busyUntil)
	sender.busyUntil = at + afdx.WireTime(len(frame), net.Rate)
	s.queue.push(event{at: at, kind: frameAtEntrySwitch, host: h, packet: s.newPacket(plane, frame)})
}

func (h *host) receive(frame []byte) {
	h.localTime = max(h.localTime, h.sim.now+h.clockOffset)
	h.runner.Receive(frame, h.localTime)
	h.scheduleStep()
}

// step advances the runner for a timer event that was scheduled for true time at.
func (h *host) step(at time.Duration) {
	if at != h.nextStepTrue || h.nextStepLocal == node.Never {
		return // the event is stale: the next step has been rescheduled since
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
	s := h.sim
	h.nextStepLocal = due
	h.clockOffset = s.delays.clockOffset(s.Plan.Topology.Network.ClockSkew)
	h.nextStepTrue = max(s.now, due-h.clockOffset)
	s.queue.push(event{at: h.nextStepTrue, kind: timerExpired, host: h})
}
