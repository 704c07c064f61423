package planner

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// A stream is what one node sends to one set of nodes. It becomes a channel on
// each plane that has both its source and one of its destinations.
type stream struct {
	kind         plan.Kind
	source       string
	destinations []string
	channels     []*channel // by the plane on which the source sends; nil for a plane without one
}

// A channel is the route of what a stream's source sends on one plane.
type channel struct {
	route   graph.Route
	latency time.Duration
}

// latency returns the latency of the stream's slowest channel.
func (s *stream) latency() (slowest time.Duration) {
	for _, c := range s.channels {
		if c != nil {
			slowest = max(slowest, c.latency)
		}
	}
	return slowest
}

// planesOf lists the planes on which the stream has a channel.
func (d *draft) planesOf(s *stream) (planes []int) {
	for plane := range d.graph.Planes {
		onPlane := func(node string) bool { return d.graph.Has(node, plane) }
		if onPlane(s.source) && slices.ContainsFunc(s.destinations, onPlane) {
			planes = append(planes, plane)
		}
	}
	return planes
}

// planesToRoute lists the planes on which the stream needs a route of its own. If the planes are alike, one serves all.
func (d *draft) planesToRoute(s *stream) []int {
	planes := d.planesOf(s)
	if d.graph.Alike {
		return planes[:min(len(planes), 1)]
	}
	return planes
}

// setChannel sets the channel of one of the planesToRoute.
func (d *draft) setChannel(s *stream, plane int, c channel) {
	if s.channels == nil {
		s.channels = make([]*channel, len(d.graph.Planes))
	}
	s.channels[plane] = &c
	if d.graph.Alike {
		for _, other := range d.planesOf(s) {
			s.channels[other] = &c
		}
	}
}

func (d *draft) checkReachable(s *stream, plane int) error {
	source, where := d.graph.PositionOf(s.source, plane), ""
	if !d.graph.Alike {
		where = " on plane " + topology.PlaneName(plane)
	}
	for _, node := range s.destinations {
		target := d.graph.PositionOf(node, plane)
		if target >= 0 && d.graph.Planes[plane].Delay[source][target] == graph.Unreachable {
			return fmt.Errorf("no path leads from %s at %s to %s at %s%s; add a link",
				s.source, d.graph.Names[source], node, d.graph.Names[target], where)
		}
	}
	return nil
}

func (d *draft) routeDirectly(s *stream) error {
	for _, plane := range d.planesToRoute(s) {
		if err := d.checkReachable(s, plane); err != nil {
			return err
		}
		g, source := d.graph.Planes[plane], d.graph.PositionOf(s.source, plane)
		targets := d.graph.Targets(s.destinations, plane)
		d.setChannel(s, plane, channel{g.DirectRoute(source, targets), g.MaxDelay(source, targets)})
	}
	return nil
}

func (d *draft) countRules(ruleCounter *tables.RuleCounter, streams []*stream) error {
	for _, s := range streams {
		for plane, c := range s.channels {
			if c == nil {
				continue
			}
			if err := ruleCounter.Add(d.graph.PositionOf(s.source, plane), plane, c.route); err != nil {
				return err
			}
		}
	}
	return nil
}
