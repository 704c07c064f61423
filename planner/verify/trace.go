package verify

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// route is what the tables do with a channel's frames, whatever the channel claims.
type route struct {
	*plan.Channel
	plane   int
	entry   *rule         // nil if the entry switch drops the frames
	rules   []*rule       // all rules that the frames match
	latency time.Duration // from the entry switch to the last delivery
}

func (c *route) String() string {
	return fmt.Sprintf("vl %d (%s, from %s on plane %s)", c.VL, c.traffic().owner(), c.Source, c.Plane)
}

func (v *verifier) traceChannels() {
	t := tracer{lastRoute: make([]*route, len(v.rules)), rest: make([]time.Duration, len(v.rules))}
	for i := range v.plan.Channels {
		c := &route{Channel: &v.plan.Channels[i]}
		for topology.PlaneName(c.plane) != c.Plane {
			c.plane++
		}
		v.routes = append(v.routes, c)
		first := v.devices[v.layout.SwitchOf(c.Source, c.plane)]
		if first == nil {
			v.fail(Delivery, "%s is never sent: %s has no cable to that plane", c, c.Source)
			continue
		}
		c.entry = first.rules[match{first.portTo[c.Source], c.VL}]
		if c.entry == nil {
			v.fail(Delivery, "%s is dropped as it enters: %s has no rule for it on a port to %s",
				c, first.name, c.Source)
			continue
		}
		c.latency = max(0, t.follow(c, c.entry))
		v.checkDelivery(c)
		v.checkCrossings(c)
	}
}

// tracer follows routes through the rules. Both slices are indexed by rule id.
type tracer struct {
	lastRoute []*route        // the last route that matched the rule
	rest      []time.Duration // that route's time from the rule to its last delivery
}

const neverDelivered time.Duration = -1

// follow adds r and all rules behind it to the route, and returns the time from r to the last delivery.
func (t *tracer) follow(c *route, r *rule) time.Duration {
	if t.lastRoute[r.id] == c {
		return t.rest[r.id]
	}
	c.rules = append(c.rules, r)
	longest := neverDelivered
	for _, out := range r.delivers {
		longest = max(longest, out.delay)
	}
	for _, h := range r.next {
		if rest := t.follow(c, h.to); rest != neverDelivered {
			longest = max(longest, h.delay+rest)
		}
	}
	t.lastRoute[r.id], t.rest[r.id] = c, longest
	return longest
}

func (v *verifier) checkDelivery(c *route) {
	reached := make(map[string]bool, len(c.Destinations))
	for _, name := range c.Destinations {
		reached[name] = false
	}
	for _, r := range c.rules {
		if c.Kind == plan.Flow && r.outputVL() != r.VL {
			v.fail(Delivery, "%s must pass unaltered, but %s relabels it", c, r)
		}
		for _, out := range r.delivers {
			if _, wanted := reached[out.peer]; !wanted {
				v.fail(Delivery, "%s reaches %s, which is not among its destinations, by %s", c, out.peer, r)
				continue
			}
			reached[out.peer] = true
			if r.outputVL() != c.ArrivesAs() {
				v.fail(Delivery, "%s reaches %s as vl %d, by %s, but the channel says that it arrives as vl %d",
					c, out.peer, r.outputVL(), r, c.ArrivesAs())
			}
		}
	}
	missed := slices.DeleteFunc(slices.Clone(c.Destinations), func(name string) bool { return reached[name] })
	if len(missed) > 0 {
		v.fail(Delivery, "%s never reaches %s, even with no fault", c, joinNames(missed))
	}
}

// checkCrossings checks that a route changes planes only if its kind may, and only at the positions in its Via.
func (v *verifier) checkCrossings(c *route) {
	for _, position := range c.Via {
		if !slices.Contains(v.plan.Positions, position) {
			v.fail(Channels, "%s has %s in its via, which is not among cross_link_positions", c, position)
		}
	}
	for _, r := range c.rules {
		switch {
		case !slices.ContainsFunc(r.next, func(h hop) bool { return h.to.at.plane != r.at.plane }):
		case !c.needsAgreement() && !c.isRelayRoute():
			v.fail(Delivery, "%s leaves its plane by %s, as only an agreement channel may", c, r)
		case !slices.Contains(c.Via, r.at.position):
			v.fail(Channels, "%s changes planes at %s, which is not in its via", c, r.at.name)
		}
	}
}

// checkIdentities checks that a receiver can tell a frame's sender and channel from
// its id. Only the planes of one flow share an id.
func (v *verifier) checkIdentities() {
	type arrival struct {
		node string
		vl   uint16
	}
	arrivals := map[arrival]*route{}
	user := make([]*route, len(v.rules))
	for _, c := range v.routes {
		var clash string
		for _, r := range c.rules {
			if other := user[r.id]; other != nil && clash == "" {
				clash = fmt.Sprintf("%s and %s merge in %s, and cannot be told apart after it", other, c, r)
			}
			user[r.id] = c
			for _, out := range r.delivers {
				at := arrival{out.peer, r.outputVL()}
				other := cmp.Or(arrivals[at], c)
				oneFlow := c.Kind == plan.Flow && other.Flow == c.Flow && other.Source == c.Source
				if other != c && !oneFlow && clash == "" {
					clash = fmt.Sprintf("%s and %s both reach %s as vl %d, so it cannot tell them apart",
						other, c, at.node, at.vl)
				}
				arrivals[at] = other
			}
		}
		if clash != "" {
			v.fail(Identity, "%s", clash)
		}
	}
	for _, r := range v.rules {
		if r.sender != "" && user[r.id] == nil {
			v.fail(Identity, "%s lets %s send with an id that is none of its channels on that plane", r, r.sender)
		}
	}
}
