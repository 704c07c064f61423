package topology

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/protocols"
)

// maxWarnings keeps a large design's warnings from hiding its result.
const maxWarnings = 20

// Warnings lists what is legal but unwise in the design.
func (t *Topology) Warnings() []string {
	if t.Plannable() != nil {
		return nil
	}
	position, onlySwitch := t.placesOfNodes()
	warnings := slices.Concat(t.idleNodes(), t.impossibleDelays(), t.timingWarnings(), t.chainWarnings(),
		t.similarNames())
	for i := range t.Tasks {
		task := &t.Tasks[i]
		warnings = append(warnings, t.colocatedReplicas(task, position)...)
		f := t.ToleranceOf(task)
		warnings = append(warnings, t.colocatedNodes(task, "sensors", task.Sensors, f.Sensors, position, onlySwitch)...)
		warnings = append(warnings,
			t.colocatedNodes(task, "actuators", task.Actuators, f.Actuators, position, onlySwitch)...)
	}
	return truncate(warnings, maxWarnings)
}

// placesOfNodes returns the position of each node whose cables all lead to one, and describes
// the switch of each node that has only one cable.
func (t *Topology) placesOfNodes() (position, onlySwitch map[string]string) {
	position, onlySwitch = make(map[string]string, len(t.Nodes)), map[string]string{}
	for _, node := range t.Nodes {
		if node.moves() {
			continue
		}
		position[node.Name] = node.Position
		if planes := t.Network.PlanesOfNode(&node); t.Network.Planes == 1 {
			onlySwitch[node.Name] = node.Position
		} else if len(planes.Names()) == 1 {
			onlySwitch[node.Name] = node.Position + " on " + planes.text()
		}
	}
	return position, onlySwitch
}

func truncate(list []string, shown int) []string {
	if len(list) <= shown {
		return list
	}
	return append(list[:shown], fmt.Sprintf("and %d more", len(list)-shown))
}

// colocatedReplicas warns of replicas at the same position, including the spares that the protocol uses.
func (t *Topology) colocatedReplicas(task *Task, position map[string]string) (warnings []string) {
	if !protocols.Of(task.Protocol).Replicated() {
		return nil
	}
	drawn := min(max(0, task.Protocol.Replicas(t.ToleranceOf(task).Replicas)-len(task.Replicas)), len(task.Spares))
	first := map[string]string{}
	for _, replica := range slices.Concat(task.Replicas, task.Spares[:drawn]) {
		at := position[replica]
		if at == "" || first[at] == "" {
			first[at] = replica
			continue
		}
		warnings = append(warnings, fmt.Sprintf("task %q has replicas %s and %s both at %s; "+
			"damage in that one place can take both, so move one", task.Name, first[at], replica, at))
	}
	return warnings
}

// colocatedNodes warns of sensors or actuators at the same position. It is more lenient than
// colocatedReplicas, because their function dictates their location. No single switch can cut
// off one that has a second cable.
func (t *Topology) colocatedNodes(
	task *Task, role string, nodes []string, f int, position, onlySwitch map[string]string,
) []string {
	here := map[string]int{}
	if f == 0 {
		return nil
	}
	behind := map[string]int{}
	for _, node := range nodes {
		here[position[node]]++
		behind[onlySwitch[node]]++
	}
	for _, node := range nodes {
		switch at, only := position[node], onlySwitch[node]; {
		case at != "" && here[at] == len(nodes):
			return []string{fmt.Sprintf("task %q has all its %s at %s; damage in that one place can take them all, "+
				"so spread them out", task.Name, role, at)}
		case only != "" && behind[only] > f:
			return []string{fmt.Sprintf("task %q has %d %s on the one switch at %s, and tolerates %d faulty; "+
				"move some, or cable them to a second plane", task.Name, behind[only], role, only, f)}
		}
	}
	return nil
}

func (t *Topology) idleNodes() []string {
	used := map[string]bool{}
	for _, task := range t.Tasks {
		for _, name := range slices.Concat(task.Sensors, task.Replicas, task.Spares, task.Actuators) {
			used[name] = true
		}
	}
	for _, flow := range t.Flows {
		for _, name := range append([]string{flow.From}, flow.To...) {
			used[name] = true
		}
	}
	if m := t.Managers; m != nil {
		for _, name := range slices.Concat(m.Nodes, m.Requesters) {
			used[name] = true
		}
	}
	for _, j := range t.Jobs {
		for _, name := range j.nodes() {
			used[name] = true
		}
	}
	var idle []string
	for _, node := range t.Nodes {
		if !used[node.Name] {
			idle = append(idle, node.Name)
		}
	}
	if len(idle) == 0 {
		return nil
	}
	return []string{
		"no task or flow uses " + strings.Join(truncate(idle, 8), ", ") + "; such a node can neither send nor receive",
	}
}

func (t *Topology) similarNames() (warnings []string) {
	names := slices.Clone(t.Network.Switches)
	first := map[string]string{}
	for _, node := range t.Nodes {
		names = append(names, node.Name)
	}
	for _, name := range names {
		folded := strings.ToLower(strings.Join(strings.Fields(name), " "))
		if other, ok := first[folded]; ok {
			warnings = append(warnings, fmt.Sprintf(
				"%q and %q differ only in case or spacing, and are easily mixed up; rename one", other, name))
		} else {
			first[folded] = name
		}
	}
	return warnings
}
