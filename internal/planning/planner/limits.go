package planner

import (
	"errors"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// maxPlacementSize bounds the number of sensors times the number of switches, because
// placement ranks every position for every sensor.
const maxPlacementSize = 4_000_000

// checkIDs counts the channels before any is routed, because the number of peer channels
// grows quadratically. A task on Auto is counted under the protocol with the fewest channels.
func checkIDs(topo *topology.Topology) error {
	need, places := len(topo.Flows), layout.Of(topo)
	for _, spec := range topo.Tasks {
		if spec.Protocol == topology.Auto {
			spec.Protocol = topology.CrossTalk
			if topo.ToleranceOf(&spec).Replicas == 0 {
				spec.Protocol = topology.NoRep
			}
		}
		cycle := timeline.Build(topo, &spec, nil)
		streams := len(protospec.Senders(&spec, &cycle)) + len(cycle.Replicas)
		if slices.ContainsFunc(cycle.Rounds, func(r plan.Round) bool { return r.Kind == plan.Peer }) {
			each := len(cycle.Replicas) - 1
			if protocols.Of(cycle.Protocol).MulticastsToPeers() {
				each = 1
			}
			streams += len(cycle.Replicas) * each
		}
		need += streams * topo.Network.Planes
		for plane := range topo.Network.Planes {
			need -= len(spec.Sensors) - len(places.OnPlane(spec.Sensors, plane))
			if len(places.OnPlane(spec.Actuators, plane)) == 0 {
				need -= len(cycle.Replicas)
			}
		}
	}
	return tables.CheckIDs(need)
}

// checkSize rejects a task that exceeds a limit on messages, frames or memory.
func checkSize(topo *topology.Topology, spec *topology.Task, task *plan.Task) error {
	if err := checkMessages(spec, task); err != nil {
		return err
	}
	input := task.Rounds[0]
	if input.Kind == plan.Agreement && topo.Network.DropDuplicates && protospec.Frames(input) > plan.MaxOnce {
		return taskError{task.Name, fmt.Errorf(
			"task %q: each sensor would send %d frames in a cycle, and a switch that drops duplicates remembers %d; "+
				"lower copies or sensor_bytes, or turn drop_duplicates off",
			task.Name, protospec.Frames(input), plan.MaxOnce)}
	}
	if excess := protospec.SizeOf(topo, spec, task).Excess(); excess != "" {
		return taskError{task.Name, fmt.Errorf("task %q: under %s, %s", task.Name, task.Protocol, excess)}
	}
	return nil
}

// checkSizes checks the size of each task, and then of all tasks together.
func (d *draft) checkSizes() error {
	var each []error
	var total protospec.Size
	for i := range d.topo.Tasks {
		spec, task := &d.topo.Tasks[i], new(d.timeline(i))
		each = append(each, checkSize(d.topo, spec, task))
		total = total.Plus(protospec.SizeOf(d.topo, spec, task))
	}
	if err := errors.Join(each...); err != nil {
		return err
	}
	if excess := total.Excess(); excess != "" {
		return fmt.Errorf("over all %d tasks, %s", len(d.topo.Tasks), excess)
	}
	return nil
}

// checkCounts checks the limits that can be checked before routing.
func checkCounts(topo *topology.Topology) error {
	sensors, switches := 0, len(topo.Network.Switches)
	for _, task := range topo.Tasks {
		if protocols.Of(task.Protocol).NeedsCrossLinks && topo.Tolerate.Switches > 0 {
			sensors += len(timeline.Senders(topo, &task))
		}
	}
	if sensors*switches > maxPlacementSize {
		return fmt.Errorf("the tasks under crosstalk have %d sensors in all, and on %d switches the limit is %d; "+
			"merge tasks, or split the network", sensors, switches, maxPlacementSize/switches)
	}
	return checkIDs(topo)
}
