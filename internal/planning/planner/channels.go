package planner

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// A stream is what one node sends to one set of nodes. It becomes a channel on
// each plane, all with the same route.
type stream struct {
	kind         plan.Kind
	source       string
	destinations []string
	route        graph.Route
	latency      time.Duration
}

// routeTasks gives every task's streams their shortest routes. Placement later replaces
// the routes of the streams that must cross planes.
func (d *draft) routeTasks(ctx context.Context) error {
	if err := checkCounts(d.topo); err != nil {
		return err
	}
	ruleCounter := tables.NewRuleCounter(d.graph, d.topo.Network.Planes)
	d.noRejoin = map[int]bool{}
	for i := range d.topo.Tasks {
		task := &d.topo.Tasks[i]
		streams, err := d.directStreams(task)
		if err != nil {
			return err
		}
		d.tasks = append(d.tasks, streams)
		if !rejoinFits(new(d.timeline(i))) {
			d.noRejoin[i] = true
			if d.tasks[i], err = d.directStreams(d.spec(i)); err != nil {
				return err
			}
		}
		if err := cmp.Or(ctx.Err(), d.countRules(ruleCounter, d.tasks[i])); err != nil {
			return err
		}
	}
	return d.checkSizes()
}

func (d *draft) countRules(ruleCounter *tables.RuleCounter, streams []*stream) error {
	for _, s := range streams {
		if err := ruleCounter.Add(d.graph.PositionOf(s.source), s.route); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) directStreams(task *topology.Task) ([]*stream, error) {
	streams := taskStreams(d.topo, task, timeline.Build(d.topo, task, nil))
	for _, s := range streams {
		if err := d.routeDirectly(s); err != nil {
			return nil, fmt.Errorf("task %q: %w", task.Name, err)
		}
	}
	return streams, nil
}

// taskStreams lists the streams that a task's rounds need. Rounds of one kind share their streams.
func taskStreams(topo *topology.Topology, task *topology.Task, cycle plan.Task) []*stream {
	var streams []*stream
	for _, round := range cycle.Rounds {
		if slices.ContainsFunc(streams, func(s *stream) bool { return s.kind == round.Kind }) {
			continue
		}
		sources, destinations := task.Sensors, cycle.Replicas
		if round.Kind == plan.Output {
			sources = cycle.Replicas
			destinations = servicespec.OutputReceivers(topo, task)
		}
		if round.Kind == plan.Peer {
			multicast := protocols.Of(cycle.Protocol).MulticastsToPeers()
			streams = append(streams, peerStreams(cycle.Replicas, multicast)...)
			continue
		}
		for _, source := range sources {
			streams = append(streams, &stream{kind: round.Kind, source: source, destinations: destinations})
		}
	}
	return streams
}

// peerStreams returns a unicast stream from each replica to each other replica, as the
// Byzantine broadcasts assume, or else one multicast stream from each replica.
func peerStreams(replicas []string, multicast bool) (streams []*stream) {
	for i, source := range replicas {
		others := slices.Concat(replicas[:i], replicas[i+1:])
		perStream := 1
		if multicast {
			perStream = len(others)
		}
		for destinations := range slices.Chunk(others, perStream) {
			streams = append(streams, &stream{kind: plan.Peer, source: source, destinations: destinations})
		}
	}
	return streams
}

func (d *draft) checkReachable(s *stream) error {
	source := d.graph.PositionOf(s.source)
	for i, target := range d.graph.PositionsOf(s.destinations) {
		if d.graph.Delay[source][target] == graph.Unreachable {
			return fmt.Errorf("no path leads from %s at %s to %s at %s; add a link",
				s.source, d.graph.Names[source], s.destinations[i], d.graph.Names[target])
		}
	}
	return nil
}

func (d *draft) routeDirectly(s *stream) error {
	if err := d.checkReachable(s); err != nil {
		return err
	}
	source := d.graph.PositionOf(s.source)
	targets := d.graph.PositionsOf(s.destinations)
	s.route = d.graph.DirectRoute(source, targets)
	s.latency = d.graph.MaxDelay(source, targets) + d.topo.Network.SwitchDelay
	return nil
}
