package service

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
)

// pipeSender is the sending end of a pipe. It spaces a period's messages evenly.
type pipeSender struct {
	*servicespec.Pipe
	channels   []*plan.Channel
	gap        time.Duration   // the minimum time between two messages
	nextSendAt time.Duration   // the earliest time at which the next message may be sent
	queue      []queuedMessage // a ring buffer of count messages, starting at first
	first      int
	count      int
	number     uint8 // the next message's number; receivers detect duplicates by number and cycle
	sequence   uint8 // the next AFDX sequence number
}

type queuedMessage struct {
	Message
	cycle int64
	due   time.Duration
}

func (e *Endpoint) addSender(index int, channels []*plan.Channel) {
	p := &e.cfg.Service.Pipes[index]
	s := &pipeSender{Pipe: p, channels: channels, queue: make([]queuedMessage, max(p.Frames, afdx.MaxPlanes))}
	if p.Frames > 1 {
		s.gap = e.timing.Period / time.Duration(p.Frames)
	}
	e.senders = append(e.senders, s)
	e.senderByPipe[index] = s
}

// Post implements Outbox.
func (e *Endpoint) Post(m Message) bool {
	s := e.senderByPipe[m.Pipe]
	cycle := e.nextComposeCycle - 1
	if s == nil || len(m.Data) > s.Bytes || s.count == len(s.queue) {
		return false
	}
	// A message for only some planes does not use up the other planes' budget.
	if s.count >= s.Frames && m.Skip == 0 {
		return false
	}
	queued := &s.queue[(s.first+s.count)%len(s.queue)]
	m.Data = append(queued.Data[:0], m.Data...)
	if s.Delivery == servicespec.Ordered {
		m.Data = append(m.Data, make([]byte, s.Bytes-len(m.Data))...)
	}
	*queued = queuedMessage{m, cycle, e.start(cycle) + e.cfg.Phase + m.Delay}
	s.count++
	return true
}

func (s *pipeSender) due() time.Duration {
	if s.count == 0 {
		return Never
	}
	return max(s.queue[s.first].due, s.nextSendAt)
}

// transmit sends the oldest queued message. The gap counts from the actual send, so that
// the message after a late one is never so early that the policer drops it.
func (e *Endpoint) transmit(s *pipeSender, due time.Duration) {
	m := &s.queue[s.first]
	s.first = (s.first + 1) % len(s.queue)
	s.count--
	f := fragment.Fragment{
		Stamp: due, Round: int(s.number), Cycle: uint32(m.cycle), Total: len(m.Data), Data: m.Data,
	}
	for _, c := range s.channels {
		h := afdx.Header{VL: c.VL, Node: e.number, Plane: afdx.PlaneIndex(c.Plane), Sequence: s.sequence}
		if m.Skip>>h.Plane&1 == 0 {
			e.cfg.Host.Send(h.Plane, fragment.Encode(e.frame[:], h, &f))
		}
	}
	s.number, s.sequence = s.number+1, afdx.NextSequence(s.sequence)
	if s.gap > 0 {
		s.nextSendAt = max(due, e.cfg.Host.Now()) + s.gap
	}
}
