package diagram

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	wiremodel "github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// View selects what a network diagram shows.
type View struct {
	Topology *topology.Topology
	// Positions lists the positions that have cross-links.
	Positions []string
	// Plan is optional. With a plan, each plane is drawn separately, with the cross-links between them.
	// Without one, only planes that differ are.
	Plan *plan.Plan
	// Route is the channel of the plan whose route is drawn, or nil.
	Route *plan.Channel
	// Flat draws all planes as one, even with a plan.
	Flat bool
}

// RouteFilter filters the sensors' channels. An empty field matches every channel.
type RouteFilter struct{ Sensor, Task, Plane string }

// PlanView returns a view of a plan. Its route is the slowest of the sensor channels that match choice.
func PlanView(p *plan.Plan, choice RouteFilter) (View, error) {
	v := View{Topology: p.Topology, Positions: p.Positions, Plan: p}
	var routes []*plan.Channel
	for i, c := range p.Channels {
		if c.Kind == plan.Agreement || c.Kind == plan.Input {
			routes = append(routes, &p.Channels[i])
		}
	}
	scope := ""
	for _, filter := range []struct {
		what, name string
		field      func(*plan.Channel) string
	}{
		{"task", choice.Task, func(c *plan.Channel) string { return c.Task }},
		{"sensor", choice.Sensor, func(c *plan.Channel) string { return c.Source }},
		{"plane", strings.ToUpper(choice.Plane), func(c *plan.Channel) string { return c.Plane }},
	} {
		if filter.name == "" {
			continue
		}
		var known []string
		for _, c := range routes {
			known = append(known, filter.field(c))
		}
		if slices.Sort(known); !slices.Contains(known, filter.name) {
			return v, fmt.Errorf("no %s%s is named %q%s",
				filter.what, scope, filter.name, suggest.Hint(filter.name, slices.Compact(known)))
		}
		routes = slices.DeleteFunc(routes, func(c *plan.Channel) bool { return filter.field(c) != filter.name })
		scope = fmt.Sprintf(" of %s %q", filter.what, filter.name)
	}
	for _, c := range routes {
		if v.Route == nil || c.Latency > v.Route.Latency {
			v.Route = c
		}
	}
	return v, nil
}

// A hop is a cable between two switches that the route uses, in one direction.
type hop struct {
	from, to string // switch names
	steps    []int  // the hop numbers, from 1; several if copies of the frame use the cable at different depths
}

// hops follows the route through the switch tables, so that a plan that was edited by
// hand is drawn as it would run. The set delivered holds a {switch, node} pair for each
// copy that reaches a node.
func (v *View) hops() (hops []hop, delivered map[[2]string]bool) {
	delivered = map[[2]string]bool{}
	if v.Route == nil {
		return nil, delivered
	}
	// Which duplicate a switch drops depends on timing, so every copy is drawn.
	route := tablewalk.NewIndex(v.Plan, tablewalk.Options{KeepDuplicates: true}).Walk(v.Route)
	if len(route.Hops) == 0 {
		return nil, delivered
	}
	type arrival struct {
		cable *tablewalk.Cable
		vl    uint16
	}
	// Visits are looked up by arrival, because a hop that closes a loop has no To.
	onward := map[arrival][]*tablewalk.Hop{}
	byPort := func(a, b *tablewalk.Hop) int { return a.Cable.Port - b.Cable.Port }
	for _, visit := range route.Visits {
		in := visit.In[0]
		onward[arrival{in.Cable, in.VL}] = slices.SortedFunc(slices.Values(visit.Out), byPort)
	}
	// A breadth-first search numbers each arrival by its distance from the entry switch.
	queue := []arrival{{route.Hops[0].Cable, route.Hops[0].VL}}
	step := map[arrival]int{queue[0]: 0}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, h := range onward[queue[0]] {
			next := arrival{h.Cable, h.VL}
			if !h.Cable.ToSwitch {
				delivered[[2]string{h.Cable.From, h.Cable.To}] = true
			} else if _, seen := step[next]; !seen {
				step[next] = step[queue[0]] + 1
				queue = append(queue, next)
				hops = addHop(hops, h.Cable.From, h.Cable.To, step[next])
			}
		}
	}
	return hops, delivered
}

func addHop(hops []hop, from, to string, steps ...int) []hop {
	i := slices.IndexFunc(hops, func(h hop) bool { return h.from == from && h.to == to })
	if i < 0 {
		i = len(hops)
		hops = append(hops, hop{from: from, to: to})
	}
	hops[i].steps = slices.Compact(slices.Sorted(slices.Values(append(hops[i].steps, steps...))))
	return hops
}

func (h hop) label() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(h.steps), "[]"), " ", ",")
}

// entrySwitch returns the name of the route's first switch.
func (v *View) entrySwitch() string {
	return layout.Of(v.Topology).SwitchOn(v.Route.Source, v.Route.Plane)
}

// vertexName returns the name under which a switch is drawn: its own, or its position's in a flat view.
func (v *View) vertexName(switchName string) string {
	if v.Flat {
		return positionOf(switchName)
	}
	return switchName
}

func positionOf(switchName string) string {
	position, _, _ := strings.Cut(switchName, "@")
	return position
}

// CrossLinks lists each cable between two planes once, as a pair of switch names.
func CrossLinks(p *plan.Plan) (cables [][2]string) {
	for _, s := range p.Switches {
		for _, port := range s.Ports {
			if strings.HasPrefix(port.Peer, positionOf(s.Name)+"@") && s.Name < port.Peer {
				cables = append(cables, [2]string{s.Name, port.Peer})
			}
		}
	}
	return cables
}

// linkLabel returns a link's delay and rate where they differ from the network's defaults.
func linkLabel(net *topology.Network, l topology.Link) string {
	var parts []string
	if net.Timing != topology.Derived && l.Delay != net.SwitchDelay {
		parts = append(parts, units.Duration(l.Delay))
	}
	if l.Rate != net.Rate {
		parts = append(parts, units.Rate(l.Rate))
	}
	return strings.Join(parts, ", ")
}

func defaultLinkLabel(net *topology.Network) string {
	text := fmt.Sprintf("link: %s, %s", units.Duration(net.SwitchDelay), units.Rate(net.Rate))
	if net.Timing == topology.Derived {
		text = "link: " + units.Rate(net.Rate)
	}
	if slices.ContainsFunc(net.Links, func(l topology.Link) bool { return linkLabel(net, l) != "" }) {
		text += " unless marked"
	}
	return text
}

func (v *View) caption() string {
	c := v.Route
	if c == nil {
		return ""
	}
	return fmt.Sprintf("Route of %s in %s, sent on plane %s: %s %s",
		c.Source, c.Task, c.Plane, units.Millis(units.RoundUp(c.Latency)), wiremodel.LatencyBasis(v.Topology))
}
