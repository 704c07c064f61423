package reliability

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
)

// message is what one node sends to some others in one round, on all its planes.
// A correct sender's copies are all equal, so it only matters which destinations get none.
type message struct {
	round        *plan.Round
	source       int      // an index into the model's parts
	destinations []int    // indexes into the parts; in a mask of destinations, bit i is destinations[i]
	names        []string // of the destinations; a channel goes to those that are on its plane
	channels     []*plan.Channel
	routes       []route
	passes       map[int]bool        // the parts on its routes
	deliveries   map[picks]*delivery // by the failed parts on its routes
}

// delivery says which destinations miss a message when some of the parts on its routes have failed.
type delivery struct {
	cutOff uint64                // the destinations that miss it even without random loss
	missed *distribution[uint64] // the destinations that miss it, with random loss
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
			names := c.Destinations
			if c.Kind == plan.Output {
				names = m.spec.Actuators
			}
			if len(names) > 64 {
				return fmt.Errorf("%s sends to %d nodes, and at most 64 can be followed", c.Source, len(names))
			}
			ends := fmt.Sprintf("%q%q", c.Source, names)
			if byEnds[ends] == nil {
				byEnds[ends] = newMessage(t, round, c.Source, names)
				m.messages = append(m.messages, byEnds[ends])
			}
			r, err := t.trace(c, names)
			if err != nil {
				return err
			}
			byEnds[ends].addRoute(c, r)
			m.frames += float64(len(r) * protospec.Frames(*round))
		}
	}
	return nil
}

func newMessage(t *tracer, round *plan.Round, source string, destinations []string) *message {
	msg := &message{
		round:      round,
		source:     t.part(source, classSensor),
		names:      destinations,
		passes:     map[int]bool{},
		deliveries: map[picks]*delivery{},
	}
	for _, name := range destinations {
		msg.destinations = append(msg.destinations, t.part(name, classActuator))
	}
	return msg
}

func (msg *message) addRoute(c *plan.Channel, r route) {
	msg.channels = append(msg.channels, c)
	msg.routes = append(msg.routes, r)
	for _, x := range r {
		msg.passes[x.cable], msg.passes[x.into] = true, true
	}
}

func (msg *message) delivery(dead []int, loss float64) *delivery {
	var key picks
	for _, part := range dead {
		if msg.passes[part] {
			key = key.with(unusualOutcome{variable: part})
		}
	}
	if msg.deliveries[key] == nil {
		msg.deliveries[key] = &delivery{msg.missed(dead, 0).outcomes[0].value, msg.missed(dead, loss)}
	}
	return msg.deliveries[key]
}

// missed returns the distribution of the destinations that miss the message. CrossTalk's
// inbox needs all fragments from one plane, and the other inbox accepts each from any plane.
func (msg *message) missed(dead []int, loss float64) *distribution[uint64] {
	all := uint64(1)<<len(msg.destinations) - 1
	fragmentsFromOnePlane := 1
	fragmentsFromAnyPlane := fragment.Fragments(msg.round.Bytes)
	if msg.round.Kind == plan.Agreement {
		fragmentsFromOnePlane, fragmentsFromAnyPlane = fragmentsFromAnyPlane, fragmentsFromOnePlane
	}
	missed := certain(all)
	for _, r := range msg.routes {
		fragment := repeat(r.missed(all, dead, loss), protospec.Copies(*msg.round), intersection)
		missed = combine(missed, repeat(fragment, fragmentsFromOnePlane, union), intersection)
	}
	return repeat(missed, fragmentsFromAnyPlane, union)
}

// listening returns the mask of the destinations that have not stopped, or 0 if the source has.
func (msg *message) listening(stopped []int) (mask uint64) {
	for i, part := range msg.destinations {
		if !slices.Contains(stopped, part) && !slices.Contains(stopped, msg.source) {
			mask |= 1 << i
		}
	}
	return mask
}
