// Package transition decides which plans can replace the one that a managed network
// started with, and builds the switch tables that are used during the change.
//
// Only the tasks' routes can change. The cabling, the timeline, the flows and the
// managers' own channels stay the same for as long as the network runs.
package transition

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/planner/plan"
)

// Successor returns a copy of first with the task routes of wanted, which may have other
// ids, other port numbers and fewer cables. Check decides whether the result is acceptable.
func Successor(first, wanted *plan.Plan) (*plan.Plan, error) {
	if first.Topology.Managers == nil {
		return nil, errors.New("the running plan has no managers")
	}
	next := withoutTaskRules(first)
	firstIndex := newPlanIndex(first)
	wantedIndex := newPlanIndex(wanted)
	routes := map[string]*plan.Channel{}
	for i, c := range wanted.Channels {
		if c.Task != "" {
			routes[channelIdentity(&c)] = &wanted.Channels[i]
		}
	}
	for i := range next.Channels {
		c := &next.Channels[i]
		if c.Task == "" {
			continue
		}
		route := routes[channelIdentity(c)]
		if route == nil || len(route.Via) != len(c.Via) {
			return nil, fmt.Errorf("it has no %s like the running plan's; only routes can change, not tasks, nodes "+
				"or tolerances", channelIdentity(c))
		}
		delete(routes, channelIdentity(c))
		if err := copyRoute(next, c, firstIndex, route, wantedIndex); err != nil {
			return nil, err
		}
	}
	if len(routes) > 0 {
		return nil, fmt.Errorf("it has %d channels that the running plan lacks; "+
			"only routes can change, not tasks, nodes or tolerances", len(routes))
	}
	return normalize(next), nil
}

// channelIdentity describes a channel without its ids and route, so that it can be found in another plan.
func channelIdentity(c *plan.Channel) string {
	return fmt.Sprintf("%s channel of task %q from %s to %s on plane %s",
		c.Kind, c.Task, c.Source, strings.Join(c.Destinations, ", "), c.Plane)
}

// copyRoute adds the rules of route to next, translated to the ids, ports, policer, gate and age limit
// of channel c.
func copyRoute(
	next *plan.Plan, c *plan.Channel, firstIndex *planIndex, route *plan.Channel, wantedIndex *planIndex,
) error {
	ids := map[uint16]uint16{0: 0, route.VL: c.VL}
	gated := false // the trace starts with the entry rule
	for _, step := range wantedIndex.trace(route) {
		sw := slices.IndexFunc(next.Switches, func(s plan.Switch) bool { return s.Name == step.sw })
		r := *step.Rule
		if _, known := ids[r.SetVL]; !known {
			ids[r.SetVL] = c.VL + uint16(len(ids)-1)*servicespec.Banks
		}
		r.VL, r.SetVL = ids[r.VL], ids[r.SetVL]
		ports := append([]int{r.In}, r.Out...)
		for i, port := range ports {
			peer := wantedIndex.peerByPort[switchPort{step.sw, port}]
			ports[i] = firstIndex.portByPeer[[2]string{step.sw, peer}]
			if ports[i] == 0 {
				return fmt.Errorf("it needs a cable from %s to %s, which the running plan lacks; "+
					"list spare positions under cross_links.at before the network starts", step.sw, peer)
			}
		}
		r.In, r.Out = ports[0], slices.Sorted(slices.Values(ports[1:]))
		if entry := firstIndex.rules[ruleKey{switchPort{step.sw, r.In}, r.VL}]; r.Police != nil && entry != nil {
			r.Police, r.Gate = entry.Police, entry.Gate
			gated = entry.Gate != nil
		}
		r.MaxAge = 0
		if gated && wire.IsCrossLink(step.sw, firstIndex.peerByPort[switchPort{step.sw, r.In}]) {
			r.MaxAge = maxAgeOf(next, c)
		}
		next.Switches[sw].Rules = append(next.Switches[sw].Rules, r)
	}
	c.Via = route.Via
	c.Latency = route.Latency
	c.DeliveredVL = ids[route.DeliveredVL]
	return nil
}

// maxAgeOf returns the age limit that suits the running timeline, or 0 if the channel can have none.
func maxAgeOf(p *plan.Plan, c *plan.Channel) time.Duration {
	i := slices.IndexFunc(p.Tasks, func(t plan.Task) bool { return t.Name == c.Task })
	if input := p.Tasks[i].Rounds[0]; c.Kind == plan.Agreement && input.Accept != nil {
		return protospec.MaxAge(input, p.Topology.Network.ClockSkew)
	}
	return 0
}

// withoutTaskRules copies a plan, leaving out the rules of its tasks' channels.
func withoutTaskRules(p *plan.Plan) *plan.Plan {
	c, taskGroups := *p, taskIDGroups(p)
	c.Channels, c.Switches = slices.Clone(p.Channels), slices.Clone(p.Switches)
	for i := range c.Switches {
		sw := &c.Switches[i]
		sw.Rules = slices.DeleteFunc(slices.Clone(sw.Rules), func(r plan.Rule) bool {
			return taskGroups[r.VL/servicespec.Banks]
		})
	}
	return normalize(&c)
}

// taskIDGroups returns the groups of ids that tasks use. A group has one id in each bank,
// and its number is the id divided by the number of banks.
func taskIDGroups(p *plan.Plan) map[uint16]bool {
	groups := map[uint16]bool{}
	for _, c := range p.Channels {
		for leg := 0; c.Task != "" && leg <= len(c.Via); leg++ {
			groups[c.VL/servicespec.Banks+uint16(leg)] = true
		}
	}
	return groups
}

// normalize sorts each switch's rules, and recomputes the plan's latency figures.
func normalize(p *plan.Plan) *plan.Plan {
	for _, sw := range p.Switches {
		slices.SortFunc(sw.Rules, func(a, b plan.Rule) int {
			return cmp.Or(cmp.Compare(a.VL, b.VL), cmp.Compare(a.In, b.In))
		})
	}
	p.WorstLatency = 0
	for _, c := range p.Channels {
		if c.Kind == plan.Agreement {
			p.WorstLatency = max(p.WorstLatency, c.Latency)
		}
	}
	p.LowerBound = min(p.LowerBound, p.WorstLatency)
	p.Optimal = p.LowerBound == p.WorstLatency
	return p
}
