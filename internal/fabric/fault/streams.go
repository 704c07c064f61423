package fault

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// burstStreams holds all that a node with a Burst fault may send.
type burstStreams struct {
	streams []*stream
	byVL    map[uint16]streamInBank
}

type streamInBank struct {
	*stream
	bank uint16
}

// stream is a node's channels that burst together: those of a task's rounds of one kind, of a pipe or of a flow.
type stream struct {
	channels         []*plan.Channel
	channelsPerPlane time.Duration
	police           plan.Police
	gateFrames       int // how many frames a gate admits in each window; 0 without a gate
	// The windows recur with this period and offset. Frames count cycles of cyclePeriod.
	period, offset, cyclePeriod time.Duration
	windows                     []burstWindow

	ofFlow          bool
	hashed          bool
	numbersMessages bool // a frame's round is its message's number, as on a service's pipe
	tag             uint16
	bank            uint16 // the bank of ids that the node last used
	sequence        uint8
	next            burst // the burst that is being sent, or the next
}

// burstWindow is a window at which bursts aim. Its times count from the start of the cycle.
type burstWindow struct {
	round   int
	opens   time.Duration // when correct senders send
	closes  time.Duration // when the last of their frames may enter the network
	last    time.Duration // the last entry at which a frame can count
	message []byte        // what the node last tried to send in this window
}

func (s *stream) refillTime() time.Duration {
	const never = float64(365 * 24 * time.Hour)
	return time.Duration(min(float64(s.police.Burst)*float64(s.police.Interval), never))
}

// cyclesPerBurst leaves the buckets time to refill, even if a burst comes earlier in its cycle than the last.
func (s *stream) cyclesPerBurst() int64 { return int64((s.refillTime()+s.period-1)/s.period) + 1 }

func (s *stream) cycleStart(cycle int64) time.Duration {
	return time.Duration(cycle)*s.period + s.offset
}

func (s *stream) firstCycleFrom(at time.Duration) int64 {
	return int64((at - s.offset + s.period - 1) / s.period)
}

// newBurstStreams groups the node's policed channels, and plans their first bursts from the given time on.
func (n *faultyNode) newBurstStreams(from time.Duration) *burstStreams {
	policeByVL := map[uint16]*plan.Police{}
	gateFramesByVL := map[uint16]int{}
	for _, sw := range n.Plan.Switches {
		for _, r := range sw.Rules {
			if r.Police != nil {
				policeByVL[r.VL] = r.Police
			}
			if r.Gate != nil {
				gateFramesByVL[r.VL] = r.Gate.Frames
			}
		}
	}

	all := &burstStreams{byVL: map[uint16]streamInBank{}}
	byName := map[[4]string]*stream{}
	for i := range n.Plan.Channels {
		c := &n.Plan.Channels[i]
		if c.Source != n.Name || policeByVL[c.VL] == nil {
			continue
		}
		name := [4]string{c.Task, string(c.Kind), c.Pipe, c.Flow}
		if byName[name] == nil {
			s := n.newStream(c, *policeByVL[c.VL])
			if len(s.windows) == 0 {
				continue
			}
			s.gateFrames = gateFramesByVL[c.VL]
			byName[name] = s
			all.streams = append(all.streams, s)
		}
		s := byName[name]
		s.channels = append(s.channels, c)
		if c.Plane == s.channels[0].Plane {
			s.channelsPerPlane++
		}
		all.byVL[c.VL] = streamInBank{s, 0}
		for bank := uint16(1); bank < servicespec.Banks && c.Task != "" && n.Run.Guards != nil; bank++ {
			all.byVL[c.VL+bank] = streamInBank{s, bank}
		}
	}
	for _, s := range all.streams {
		n.planBurst(s, s.firstCycleFrom(from), from)
	}
	return all
}

// newStream returns a stream without channels. It has no window if the run does not carry the channel's traffic.
func (n *faultyNode) newStream(c *plan.Channel, police plan.Police) *stream {
	s := &stream{police: police, period: police.Interval}
	switch {
	case c.Task != "":
		n.aimAtRounds(s, c)
	case c.Pipe != "":
		n.aimAtPipe(s, c)
	case len(n.Run.Flows) > 0:
		s.ofFlow = true
		s.offset = n.Run.FirstTickStart() % s.period // the other flows send at these times too
		s.windows = []burstWindow{{last: s.period}}
	}
	return s
}

func (n *faultyNode) aimAtRounds(s *stream, c *plan.Channel) {
	index := slices.IndexFunc(n.Run.Tasks, func(t record.Task) bool { return t.Name == c.Task })
	if index < 0 {
		return
	}
	task := &n.Run.Tasks[index]
	s.period = task.Period
	s.cyclePeriod = task.Period
	s.offset = task.Offset
	s.hashed, s.tag = n.specs[index].Hash, n.Run.Tag()
	for i, r := range task.Rounds {
		if r.Kind != c.Kind {
			continue
		}
		w := burstWindow{
			round: i, opens: r.Send.From, closes: r.Send.To, last: r.Receive.To, message: make([]byte, r.Bytes),
		}
		if r.Accept != nil {
			w.closes, w.last = r.Accept.To, r.Accept.To
		}
		s.windows = append(s.windows, w)
	}
}

func (n *faultyNode) aimAtPipe(s *stream, c *plan.Channel) {
	pipe, ok := servicespec.ByLabel(servicespec.Services(n.Plan.Topology))[c.Pipe]
	if !ok {
		return
	}
	service := &n.Plan.Services[pipe.Service]
	s.cyclePeriod, s.numbersMessages = service.Period, true
	w := burstWindow{last: s.period, message: make([]byte, pipe.Bytes)}
	if pipe.Delivery == servicespec.Ordered {
		s.period = service.Period
		w.closes, w.last = service.Accept.To, service.Accept.To
	}
	s.windows = []burstWindow{w}
}

// observe keeps the data of a frame that the wrapped node sends, for later bursts. It reports
// whether the frame belongs to a stream.
func (all *burstStreams) observe(frame []byte) bool {
	vl, _ := afdx.VL(frame)
	s, ok := all.byVL[vl]
	var f fragment.Fragment
	if !ok || !fragment.Decode(frame, &f) {
		return ok
	}
	s.stream.bank = s.bank
	for i := range s.windows {
		if w := &s.windows[i]; s.numbersMessages || w.round == f.Round {
			w.message = slices.Grow(w.message, max(0, f.Total-len(w.message)))[:f.Total]
			copy(fragment.Part(w.message, f.Index), f.Data)
		}
	}
	return true
}
