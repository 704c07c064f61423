package node

import (
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// intake receives one round of a task. It is open for one cycle at a time,
// which is enough because a round's windows never overlap.
type intake struct {
	task    *task
	round   int
	senders []source
	cycle   int64
	// open holds the arrivals that are taken: the round's receive window, except
	// that an actuator still uses what comes before the deadline.
	open plan.Span
	// whole, if set, is told as soon as a sender's message is complete.
	whole func(sender int, at time.Duration)
	// early, if set, is told of frames from before the run.
	early    func(sender int)
	messages [][]byte
}

type source struct {
	name     string
	inbox    protocol.Inbox
	complete bool
	arrived  time.Duration // when it first was complete
	strayed  stray
	witness  witness

	// watchers are told whether a sensor misbehaved in each cycle.
	watchers []func(misbehaved bool)
	untimely bool // a switch stamped one of this cycle's frames outside the window
}

// stray is the last frame recorded for missing its window. Its copies, and the
// rest of its message, are not recorded again.
type stray struct {
	kind  record.Kind
	cycle int64
}

// listen routes the channels of a round from senders to this node.
func (t *task) listen(round int, senders []string, newInbox func() protocol.Inbox) *intake {
	in := &intake{
		task:     t,
		round:    round,
		cycle:    t.from,
		open:     t.Rounds[round].Receive,
		messages: make([][]byte, len(senders)),
	}
	for _, name := range senders {
		inbox := newInbox()
		if t.shape.Hash {
			inbox = &unsealing{Inbox: inbox}
		}
		in.senders = append(in.senders, source{name: name, inbox: inbox,
			witness: newWitness(t.Rounds[round].Bytes, t.node.Plan.Topology.Network.Planes)})
	}
	if round == inputRound {
		for i, name := range senders {
			in.senders[i].watchers = t.node.sensorWatchers(name)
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
			in.route(int(vl), c, sender)
		}
	}
	return in
}

func (in *intake) route(vl int, c *plan.Channel, sender int) {
	n := in.task.node
	if vl >= len(n.routes) {
		n.routes = append(n.routes, make([]route, vl+1-len(n.routes))...)
	}
	r := &n.routes[vl]
	if r.rounds == nil {
		*r = route{
			rounds:  make([]*intake, len(in.task.Rounds)),
			sender:  sender,
			plane:   afdx.PlaneIndex(c.Plane),
			latency: c.Latency,
			lasting: c.Task == "",
		}
	}
	// An edited plan may deliver two channels under one id; the first keeps it.
	if r.sender == sender && in.round < len(r.rounds) {
		r.rounds[in.round] = in
	}
}

func (in *intake) receive(via *route, f *fragment.Fragment, at time.Duration, bank uint16) {
	t, sender, plane := in.task, via.sender, via.plane
	if t.shape.Hash && !intact(f) {
		return
	}
	s := &in.senders[sender]
	round := &t.Rounds[in.round]
	cycle := in.cycle + int64(int32(f.Cycle-uint32(t.first+in.cycle)))
	if cycle < 0 && in.early != nil {
		in.early(sender)
	}
	if cycle < t.from || cycle >= t.count || cycle > in.cycle+farthestAhead {
		return
	}
	start := t.start(cycle)
	if !via.lasting && bank != t.node.banks.BankAt(start) {
		return // while tables change, only one bank's routes are sure to reach all or none
	}
	arrival := at - start
	s.witness.time(f.Stamp-start-round.Send.From, at-f.Stamp, via.latency)
	switch {
	case round.Accept != nil && !round.Accept.Holds(f.Stamp-start):
		in.note(s, stray{record.Outside, cycle}, f.Stamp-start)
		s.untimely = true
		return
	case round.Receive.Holds(arrival) && cycle == in.cycle:
	case round.Accept != nil:
		in.note(s, stray{record.Delayed, cycle}, arrival)
	default:
		in.note(s, stray{record.Outside, cycle}, arrival)
	}
	if cycle != in.cycle || !in.open.Holds(arrival) {
		return
	}
	if s.witness.see(plane, f); !s.inbox.Add(plane, f) || s.complete {
		return
	}
	s.complete, s.arrived = true, arrival
	if in.whole != nil {
		in.whole(sender, arrival)
	}
}

// farthestAhead bounds, in cycles, the claims that are worth recording, and
// keeps their times within an int64.
const farthestAhead = 1 << 16

func (in *intake) note(s *source, what stray, at time.Duration) {
	if s.strayed != what {
		s.strayed = what
		in.task.record(record.NewMistimed(what.kind, what.cycle, record.Source{Round: in.round, Sender: s.name}, at))
	}
}

// collect gives each sender's message so far, nil where there is none, and when
// the last of them arrived.
func (in *intake) collect() (messages [][]byte, last time.Duration) {
	for i := range in.senders {
		s := &in.senders[i]
		if in.messages[i] = s.inbox.Message(); in.messages[i] != nil {
			last = max(last, s.arrived)
		}
	}
	return in.messages, last
}

// reopen empties the intake for the next cycle.
func (in *intake) reopen() {
	t := in.task
	// Under IGOR a correct replica may have no output, and in a signed round nothing to relay.
	expected := in.round == inputRound || t.Rounds[in.round].Kind == plan.Output && !t.shape.Eager() ||
		in.round == inputRound+1 && t.shape.Talks()
	for i := range in.senders {
		s := &in.senders[i]
		s.inbox.Reset()
		for _, report := range s.watchers {
			report(s.untimely || s.witness.equivocated)
		}
		s.complete, s.untimely = false, false
		if servicespec.IsGuard(s.name) && s.witness.planes != 0 {
			s.witness.planes = math.MaxUint // a guard has only its own
		}
		s.witness.endCycle(expected && (s.name != t.node.Name || t.Rounds[in.round].Kind != plan.Peer))
		if (in.cycle+1)%testifyEvery == 0 || in.cycle+1 == t.count {
			s.witness.testify(t, in.cycle, record.Source{Round: in.round, Sender: s.name})
		}
	}
	in.cycle++
}
