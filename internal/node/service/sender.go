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
	sender := &pipeSender{Pipe: p, channels: channels, queue: make([]queuedMessage, max(p.Frames, afdx.MaxPlanes))}
	if p.Frames > 1 {
		sender.gap = e.timing.Period / time.Duration(p.Frames)
	}
	e.senders = append(e.senders, sender)
	e.senderByPipe[index] = sender
}

// Post implements Outbox.
func (e *Endpoint) Post(m Message) bool {
	sender := e.senderByPipe[m.Pipe]
	cycle := e.nextComposeCycle - 1
	if sender == nil || len(m.Data) > sender.Bytes || sender.count == len(sender.queue) {
		return false
	}
	// A message for only some planes does not use up the other planes' budget.
	if sender.count >= sender.Frames && m.Skip == 0 {
		return false
	}
	queued := &sender.queue[(sender.first+sender.count)%len(sender.queue)]
	m.Data = append(queued.Data[:0], m.Data...)
	if sender.Way == servicespec.Ordered {
		m.Data = append(m.Data, make([]byte, sender.Bytes-len(m.Data))...)
	}
	*queued = queuedMessage{m, cycle, e.start(cycle) + e.cfg.Phase + m.Delay}
	sender.count++
	return true
}

func (sender *pipeSender) due() time.Duration {
	if sender.count == 0 {
		return Never
	}
	return max(sender.queue[sender.first].due, sender.nextSendAt)
}

// transmit sends the oldest queued message. The gap counts from the actual send, so that
// the message after a late one is never so early that the policer drops it.
func (e *Endpoint) transmit(sender *pipeSender, due time.Duration) {
	m := &sender.queue[sender.first]
	sender.first = (sender.first + 1) % len(sender.queue)
	sender.count = sender.count - 1
	f := fragment.Fragment{
		Stamp: due, Round: int(sender.number), Cycle: uint32(m.cycle), Total: len(m.Data), Data: m.Data,
	}
	for _, c := range sender.channels {
		h := afdx.Header{VL: c.VL, Node: e.number, Plane: afdx.PlaneIndex(c.Plane), Sequence: sender.sequence}
		if m.Skip>>h.Plane&1 == 0 {
			e.cfg.Host.Send(h.Plane, fragment.Encode(e.frame[:], h, &f))
		}
	}
	sender.number, sender.sequence = sender.number+1, afdx.NextSequence(sender.sequence)
	if sender.gap > 0 {
		sender.nextSendAt = max(due, e.cfg.Host.Now()) + sender.gap
	}
}
