package topology

import (
	"fmt"
	"slices"
	"strings"
)

// Warnings lists what is legal but unwise in the design.
func (t *Topology) Warnings() []string {
	if t.Plannable() != nil {
		return nil
	}
	position := make(map[string]string, len(t.Nodes))
	for _, node := range t.Nodes {
		position[node.Name] = node.Position
	}
	var warnings []string
	used := map[string]bool{}
	for _, task := range t.Tasks {
		for i, replica := range task.Replicas {
			if j := slices.IndexFunc(task.Replicas, func(r string) bool { return position[r] == position[replica] }); j < i {
				warnings = append(warnings, fmt.Sprintf(
					"task %q has replicas %s and %s both at %s; damage in that one place can take both, so move one",
					task.Name, task.Replicas[j], replica, position[replica]))
			}
		}
		for _, name := range slices.Concat(task.Sensors, task.Replicas, task.Spares, task.Actuators) {
			used[name] = true
		}
	}
	for _, flow := range t.Flows {
		for _, name := range append([]string{flow.From}, flow.To...) {
			used[name] = true
		}
	}
	var idle []string
	for _, node := range t.Nodes {
		if !used[node.Name] {
			idle = append(idle, node.Name)
		}
	}
	if shown := 8; len(idle) > shown {
		idle = append(idle[:shown], fmt.Sprintf("and %d more", len(idle)-shown))
	}
	if len(idle) > 0 {
		warnings = append(warnings, "no task or flow uses "+strings.Join(idle, ", ")+"; such a node can neither send nor receive")
	}
	return warnings
}
