package node

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// roundReceiver receives the messages of one round of a task. It accepts frames of
// one cycle at a time, which is enough because a round's windows never overlap.
type roundReceiver struct {
	task    *task
	round   int
	senders []senderState
	cycle   int64
	// arrivalWindow is the span of arrival times that are accepted. It is the round's receive
	// window, except that an actuator accepts frames until the deadline.
	arrivalWindow plan.Span
	// onComplete, if set, is called as soon as a sender's message is complete.
	onComplete func(sender int, at time.Duration)
	// onCompleteOnAnyPlane, if set, is called whenever an inbox completes a message, which may be once for each plane.
	onCompleteOnAnyPlane func(at time.Duration)
	// onFrameBeforeStart, if set, is called for a frame whose cycle precedes the run's first.
	onFrameBeforeStart func(sender int)
	messages           [][]byte // reused by collect
	doubtsClocks       bool     // a frame of this cycle was mistimed, or proves a skew
}

// senderState is what a roundReceiver knows about one sender.
type senderState struct {
	name         string
	inbox        protocol.Inbox
	complete     bool
	completedAt  time.Duration // from the start of the cycle
	lastMistimed mistimedFrame
	// lastComplete is the latest cycle with a complete message, and lastSeenOn, by plane,
	// the latest with an accepted frame.
	lastComplete int64
	lastSeenOn   [afdx.MaxPlanes]int64
	stats        senderStats
	readings     [afdx.MaxPlanes]clockReading

	// watchers are called after each cycle, with whether this sensor misbehaved in it.
	watchers       []func(misbehaved bool)
	stampedOutside bool // a switch stamped one of this cycle's frames outside the window
}

// newReceiver creates the receiver of one round, and routes the senders' channels to it.
func (t *task) newReceiver(round int, senders []string, newInbox func() protocol.Inbox) *roundReceiver {
	recv := &roundReceiver{
		task:          t,
		round:         round,
		cycle:         t.firstCycle,
		arrivalWindow: t.Rounds[round].Receive,
		messages:      make([][]byte, len(senders)),
	}
	for _, name := range senders {
		inbox := newInbox()
		if t.spec.Hash {
			inbox = &hashStrippingInbox{Inbox: inbox}
		}
		stats := newSenderStats(t.Rounds[round].Bytes, t.node.layout.PlanesOf(name)&t.node.layout.PlanesOf(t.node.Name))
		recv.senders = append(recv.senders, senderState{name: name, inbox: inbox, stats: stats, lastComplete: -1})
	}
	if round == inputRound && t.source == nil {
		for i, name := range senders {
			recv.senders[i].watchers = t.node.sensorWatchers(name)
		}
	}
	n := t.node
	for i := range n.Plan.Channels {
		c := &n.Plan.Channels[i]
		sender := slices.Index(senders, c.Source)
		ofRound := c.Task == t.Name && c.Kind == t.Rounds[round].Kind ||
			c.Pipe != "" && c.Pipe == servicespec.VotedLabel(t.Name, n.Name)
		if !ofRound || sender < 0 || !slices.Contains(c.Destinations, n.Name) {
			continue
		}
		for _, vl := range n.banks.ArrivalIDs(c) {
			recv.addRoute(int(vl), c, sender)
		}
	}
	return recv
}

func (recv *roundReceiver) addRoute(vl int, c *plan.Channel, sender int) {
	n := recv.task.node
	if vl >= len(n.routes) {
		n.routes = append(n.routes, make([]route, vl+1-len(n.routes))...)
	}
	r := &n.routes[vl]
	if r.rounds == nil {
		*r = route{
			rounds:         make([]*roundReceiver, len(recv.task.Rounds)),
			sender:         sender,
			plane:          afdx.PlaneIndex(c.Plane),
			latency:        c.Latency,
			sameInAllBanks: c.Task == "",
		}
	}
	// An edited plan may deliver two channels with the same id. The first channel keeps the id.
	if r.sender == sender && recv.round < len(r.rounds) {
		r.rounds[recv.round] = recv
	}
}

func (recv *roundReceiver) receive(via *route, f *fragment.Fragment, at time.Duration, bank uint16) {
	t, sender, plane := recv.task, via.sender, via.plane
	if t.spec.Hash && !hasValidHash(f) {
		return
	}
	s := &recv.senders[sender]
	cycle := recv.cycle + int64(int32(f.Cycle-uint32(t.firstPeriod+recv.cycle)))
	if cycle < 0 && recv.onFrameBeforeStart != nil {
		recv.onFrameBeforeStart(sender)
	}
	if cycle < t.firstCycle || cycle >= t.cycleCount || cycle > recv.cycle+maxCyclesAhead {
		return
	}
	start := t.start(cycle)
	if !via.sameInAllBanks && bank != t.node.banks.BankAt(start) {
		return // while tables change, only the active bank's routes are sure to reach all replicas or none
	}
	arrival := at - start
	if !recv.judgeTiming(s, via, f, cycle, arrival) {
		return
	}
	s.lastSeenOn[plane] = cycle
	s.stats.observeFrame(plane, f)
	if !s.inbox.Add(plane, f) {
		return
	}
	if !s.complete {
		s.complete, s.completedAt, s.lastComplete = true, arrival, cycle
		if recv.onComplete != nil {
			recv.onComplete(sender, arrival)
		}
	}
	if recv.onCompleteOnAnyPlane != nil {
		recv.onCompleteOnAnyPlane(arrival)
	}
}

// maxCyclesAhead is how far in the future a frame's cycle may be before the frame is
// ignored rather than recorded. The limit also keeps the cycle's start within an int64.
const maxCyclesAhead = 1 << 16

// collect returns each sender's message, or nil where it is not complete, and the
// time at which the last complete message arrived.
func (recv *roundReceiver) collect() (messages [][]byte, last time.Duration) {
	for i := range recv.senders {
		s := &recv.senders[i]
		recv.messages[i] = s.inbox.Message()
		if recv.messages[i] != nil {
			last = max(last, s.completedAt)
		}
	}
	return recv.messages, last
}

// nextCycle updates the senders' statistics, and empties the inboxes for the next cycle.
func (recv *roundReceiver) nextCycle() {
	t := recv.task
	// Under IGOR a correct replica may have no output, and in a signed round nothing to relay.
	expected := recv.round == inputRound || t.Rounds[recv.round].Kind == plan.Output && !t.spec.Eager() ||
		recv.round == inputRound+1 && t.spec.HasPeerRounds()
	if recv.round == inputRound && t.source != nil {
		expected = !t.source.mayOmit
		outputs, _ := recv.collect()
		recv.noteOutvoted(protocol.AtLeast(t.source.quorum, outputs))
	}
	for i := range recv.senders {
		s := &recv.senders[i]
		s.inbox.Reset()
		recv.recordClocks(s)
		for _, report := range s.watchers {
			report(s.stampedOutside || s.stats.equivocated)
		}
		s.complete, s.stampedOutside = false, false
		s.stats.endCycle(expected && (s.name != t.node.Name || t.Rounds[recv.round].Kind != plan.Peer))
		if (recv.cycle+1)%record.BatchCycles == 0 || recv.cycle+1 == t.cycleCount {
			s.stats.recordBatch(t, recv.cycle, record.Source{Round: recv.round, Sender: s.name})
		}
	}
	recv.doubtsClocks = false
	recv.cycle++
}
