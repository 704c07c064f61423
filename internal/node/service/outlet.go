package service

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
)

// outlet is the sending end of a pipe. It spreads a period's messages evenly.
type outlet struct {
	*servicespec.Pipe
	channels []*plan.Channel
	gap      time.Duration
	free     time.Duration // when the next message may leave
	waiting  []letter      // a ring
	first    int
	count    int
	number   uint8 // of the next message; with the cycle, it tells copies apart
	sequence uint8
}

type letter struct {
	Message
	cycle int64
	due   time.Duration
}

func (e *Endpoint) addOutlet(index int, channels []*plan.Channel) {
	p := &e.cfg.Service.Pipes[index]
	o := &outlet{Pipe: p, channels: channels, waiting: make([]letter, max(p.Frames, afdx.MaxPlanes))}
	if p.Frames > 1 {
		o.gap = e.timing.Period / time.Duration(p.Frames)
	}
	e.outlets, e.byPipe[index] = append(e.outlets, o), o
}

// Post implements Outbox.
func (e *Endpoint) Post(m Message) bool {
	o, cycle := e.byPipe[m.Pipe], e.composing-1
	// A message for some planes only takes none of the others' room.
	if o == nil || len(m.Data) > o.Bytes || o.count == len(o.waiting) || o.count >= o.Frames && m.Skip == 0 {
		return false
	}
	l := &o.waiting[(o.first+o.count)%len(o.waiting)]
	if m.Data = append(l.Data[:0], m.Data...); o.Way == servicespec.Ordered {
		m.Data = append(m.Data, make([]byte, o.Bytes-len(m.Data))...)
	}
	*l = letter{m, cycle, e.start(cycle) + e.cfg.Phase + m.Delay}
	o.count++
	return true
}

func (o *outlet) due() time.Duration {
	if o.count == 0 {
		return Never
	}
	return max(o.waiting[o.first].due, o.free)
}

// transmit counts the gap from the real send, so that a late one is never
// followed so soon that the switch would drop the next.
func (e *Endpoint) transmit(o *outlet, due time.Duration) {
	l := &o.waiting[o.first]
	o.first, o.count = (o.first+1)%len(o.waiting), o.count-1
	f := fragment.Fragment{Stamp: due, Round: int(o.number), Cycle: uint32(l.cycle), Total: len(l.Data), Data: l.Data}
	for _, c := range o.channels {
		h := (afdx.Header{VL: c.VL, Node: e.number, Plane: afdx.PlaneIndex(c.Plane), Sequence: o.sequence})
		if l.Skip>>h.Plane&1 == 0 {
			e.cfg.Host.Send(h.Plane, fragment.Encode(e.frame[:], h, &f))
		}
	}
	o.number, o.sequence = o.number+1, afdx.NextSequence(o.sequence)
	if o.gap > 0 {
		o.free = max(due, e.cfg.Host.Now()) + o.gap
	}
}
