package reliability

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
)

// message is what one node sends to some others in one round, on every plane.
// A correct sender's copies are all alike, so it only matters who gets none.
type message struct {
	round        *plan.Round
	source       int   // a part
	destinations []int // parts; in a set of them, bit i is the one with index i here
	channels     []*plan.Channel
	routes       []route
	passes       map[int]bool // parts
	fates        map[picks]*fate
}

// fate is what becomes of a message when some of the parts on its way are dead.
type fate struct {
	cutOff uint64
	missed *spread[uint64] // with frames lost at random besides
}

func (m *model) listMessages(t *tracer) error {
	for i := range m.task.Rounds {
		round := &m.task.Rounds[i]
		byEnds := map[string]*message{}
		for j := range m.plan.Channels {
			c := &m.plan.Channels[j]
			if c.Kind != round.Kind {
				continue
			}
			if len(c.Destinations) > 64 {
				return fmt.Errorf("%s sends to %d nodes, and at most 64 can be followed", c.Source, len(c.Destinations))
			}
			ends := fmt.Sprintf("%q%q", c.Source, c.Destinations)
			if byEnds[ends] == nil {
				byEnds[ends] = newMessage(t, round, c)
				m.messages = append(m.messages, byEnds[ends])
			}
			r, err := t.trace(c)
			if err != nil {
				return err
			}
			byEnds[ends].take(c, r)
			m.frames += float64(len(r) * protospec.Frames(*round))
		}
	}
	return nil
}

func newMessage(t *tracer, round *plan.Round, c *plan.Channel) *message {
	msg := &message{round: round, source: t.part(c.Source, aSensor), passes: map[int]bool{}, fates: map[picks]*fate{}}
	for _, name := range c.Destinations {
		msg.destinations = append(msg.destinations, t.part(name, anActuator))
	}
	return msg
}

func (msg *message) take(c *plan.Channel, r route) {
	msg.channels = append(msg.channels, c)
	msg.routes = append(msg.routes, r)
	for _, x := range r {
		msg.passes[x.cable], msg.passes[x.into] = true, true
	}
}

func (msg *message) fate(dead []int, loss float64) *fate {
	var key picks
	for _, part := range dead {
		if msg.passes[part] {
			key = key.with(pick{variable: part})
		}
	}
	if msg.fates[key] == nil {
		msg.fates[key] = &fate{msg.missed(dead, 0).outcomes[0].what, msg.missed(dead, loss)}
	}
	return msg.fates[key]
}

// missed follows the two kinds of inbox: CrossTalk's needs all fragments from
// one plane, and the other takes each from any.
func (msg *message) missed(dead []int, loss float64) *spread[uint64] {
	all := uint64(1)<<len(msg.destinations) - 1
	onEach := 1
	overAll := fragment.Fragments(msg.round.Bytes)
	if msg.round.Kind == plan.Agreement {
		onEach, overAll = overAll, onEach
	}
	missed := certain(all)
	for _, r := range msg.routes {
		fragment := repeat(r.missed(all, dead, loss), protospec.Copies(*msg.round), inBoth)
		missed = combine(missed, repeat(fragment, onEach, inEither), inBoth)
	}
	return repeat(missed, overAll, inEither)
}

// listening is the destinations that have not stopped, or none if the source has.
func (msg *message) listening(stopped []int) (mask uint64) {
	for i, part := range msg.destinations {
		if !slices.Contains(stopped, part) && !slices.Contains(stopped, msg.source) {
			mask |= 1 << i
		}
	}
	return mask
}
