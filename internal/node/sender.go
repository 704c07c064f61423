package node

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Message is what a node sends in one round.
type Message struct {
	Task, Round int
	Cycle       int64
	Channels    []*plan.Channel // the message is sent on each of these
	Data        []byte
	Lead        time.Duration // how long before protospec.LastSend an early output is scheduled
	Delay       time.Duration // after the round's scheduled send; 0 for a correct node
}

// Scheduled returns when a correct node sends the message, from the start of its cycle.
func (m *Message) Scheduled(run *record.Run) time.Duration {
	return protospec.LastSend(&run.Tasks[m.Task].Task, m.Round) - m.Lead
}

// Outbox queues messages for sending. It keeps no reference to their data.
type Outbox interface {
	Post(m Message)
}

// sender splits messages into frames, and sends each frame when it is due.
type sender struct {
	node         *Node
	number       uint16 // the node's number in the source address
	fragmentGap  time.Duration
	hashed       []bool  // by task: its frames end in a hash
	nextSequence []uint8 // by virtual-link id
	waiting      []*transmission
	spare        []*transmission // finished transmissions, kept for reuse
	frame        [afdx.MaxFrame]byte
}

// transmission is a message that is waiting to be sent, or partly sent.
type transmission struct {
	Message
	start  time.Duration // the start of the message's cycle
	sent   int           // the number of frames sent so far on each channel
	due    time.Duration // when the next frame is due
	buffer []byte
}

func newSender(n *Node) *sender {
	topo := n.Plan.Topology
	number := slices.IndexFunc(topo.Nodes, func(node topology.Node) bool { return node.Name == n.Name }) + 1
	ids := 0
	for i := range n.Plan.Channels {
		ids = max(ids, int(n.Plan.Channels[i].VL)+1)
	}
	hashed := make([]bool, len(n.Plan.Tasks))
	for i := range hashed {
		hashed[i] = protospec.Of(topo, &topo.Tasks[i], &n.Plan.Tasks[i]).Hash
	}
	return &sender{
		node:         n,
		hashed:       hashed,
		number:       uint16(number),
		fragmentGap:  topo.Network.FragmentGap,
		nextSequence: make([]uint8, ids),
	}
}

// Post implements Outbox.
func (s *sender) Post(m Message) {
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(transmission))
	}
	t := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	if s.hashed[m.Task] {
		t.buffer = appendWithHashes(t.buffer[:0], m.Data)
	} else {
		t.buffer = append(t.buffer[:0], m.Data...)
	}
	t.Message, t.sent, t.start = m, 0, s.node.Run.CycleStart(m.Task, m.Cycle)
	t.Data = t.buffer
	t.due = t.start + m.Scheduled(s.node.Run) + m.Delay
	s.waiting = append(s.waiting, t)
}

func (s *sender) next() time.Duration {
	next := Never
	for _, t := range s.waiting {
		next = min(next, t.due)
	}
	return next
}

func (s *sender) advance(until time.Duration) {
	if len(s.waiting) == 0 {
		return
	}
	s.waiting = slices.DeleteFunc(s.waiting, func(t *transmission) bool {
		if t.due > until || !s.transmit(t, until) {
			return false
		}
		s.spare = append(s.spare, t)
		sent := record.NewSent(t.Cycle, t.Round, s.node.Host.Now()-t.start)
		sent.Task = t.Task
		sent.Early = t.Lead
		s.node.record(sent)
		return true
	})
}

// transmit sends the fragments that are due, and reports whether the transmission is
// done. It abandons a message that is too late for any receiver to accept.
func (s *sender) transmit(t *transmission, until time.Duration) (done bool) {
	task := &s.node.Run.Tasks[t.Task]
	round := &task.Rounds[t.Round]
	lastUseful := round.Receive.To
	if round.Kind == plan.Output {
		lastUseful = protospec.OwnDeadline(&task.Task)
	}
	if s.node.Host.Now() > t.start+lastUseful+max(0, t.Delay) {
		return true
	}
	// The sender stamps the frame with the scheduled send time. The entry switch overwrites the stamp.
	f := fragment.Fragment{
		Stamp: t.start + t.Scheduled(s.node.Run), Tag: s.node.tag, Round: t.Round, Total: len(t.Data),
		Cycle: uint32(s.node.Run.FirstPeriod(t.Task) + t.Cycle),
	}
	fragments := fragment.Fragments(f.Total)
	bank := s.node.banks.BankAt(t.start)
	for ; t.sent < fragments*protospec.Copies(*round); t.sent, t.due = t.sent+1, t.due+s.fragmentGap {
		if t.due > until {
			return false
		}
		f.Index = t.sent % fragments
		f.Data = fragment.Part(t.Data, f.Index)
		for _, c := range t.Channels {
			h := afdx.Header{
				VL:       c.VL + bank,
				Node:     s.number,
				Plane:    afdx.PlaneIndex(c.Plane),
				Sequence: s.nextSequence[c.VL],
			}
			s.nextSequence[c.VL] = afdx.NextSequence(h.Sequence)
			s.node.Host.Send(h.Plane, fragment.Encode(s.frame[:], h, &f))
		}
	}
	return true
}

// sendChannels returns the channels on which this node sends in a round.
func (t *task) sendChannels(round int) []*plan.Channel {
	var found []*plan.Channel
	for i := range t.node.Plan.Channels {
		c := &t.node.Plan.Channels[i]
		if c.Task == t.Name && c.Source == t.node.Name && c.Kind == t.Rounds[round].Kind {
			found = append(found, c)
		}
	}
	return found
}

// post queues a message for sending, unless data is nil.
func (t *task) post(round int, cycle int64, channels []*plan.Channel, data []byte) {
	if data == nil {
		return
	}
	t.node.outbox.Post(Message{Task: t.index, Round: round, Cycle: cycle, Channels: channels, Data: data})
}
