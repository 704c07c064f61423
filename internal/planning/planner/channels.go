package planner

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// routeTasks gives every task's streams their shortest routes. Placement later replaces
// the routes of the streams that must cross planes.
func (d *draft) routeTasks(ctx context.Context) error {
	if err := checkCounts(d.topo); err != nil {
		return err
	}
	ruleCounter := tables.NewRuleCounter(d.graph)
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
		if slices.ContainsFunc(streams, func(s *stream) bool { return s.kind == round.Kind }) ||
			round.Kind == plan.Output && len(task.Actuators) == 0 {
			continue
		}
		sources, destinations := protospec.Senders(task, &cycle), cycle.Replicas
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
