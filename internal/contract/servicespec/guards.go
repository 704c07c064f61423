package servicespec

import (
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/topology"
)

// guardPrefix starts every guard's name. A guard is cabled to a port of its switch like a
// node, but on one plane only. Node names contain no colon, so the names cannot collide.
const guardPrefix = "guard:"

// GuardName returns the name of a switch's guard. The guard of fwd@A is guard:fwd:A.
func GuardName(switchName string) string {
	return guardPrefix + strings.Replace(switchName, "@", ":", 1)
}

// IsGuard reports whether name is a guard's, rather than a node's or a switch's.
func IsGuard(name string) bool { return strings.HasPrefix(name, guardPrefix) }

// SwitchOf returns the name of the switch to which a guard is cabled.
func SwitchOf(guard string) string {
	return strings.Replace(strings.TrimPrefix(guard, guardPrefix), ":", "@", 1)
}

// Guards lists all guards, by position and then by plane. A topology without managers has none.
func Guards(t *topology.Topology) (guards []string) {
	if t.Managers == nil {
		return nil
	}
	for _, position := range t.Network.Switches {
		for plane := range t.Network.Planes {
			if t.Network.SwitchAt(position).Planes.Has(plane) {
				guards = append(guards, GuardName(topology.SwitchName(position, plane)))
			}
		}
	}
	return guards
}

// guardsBeside lists the guards of the switches to which a node is cabled.
func guardsBeside(t *topology.Topology, name string) (guards []string) {
	i := slices.IndexFunc(t.Nodes, func(node topology.Node) bool { return node.Name == name })
	for plane := 0; i >= 0 && plane < t.Network.Planes; plane++ {
		if position := t.Network.PositionOf(&t.Nodes[i], plane); position != "" {
			guards = append(guards, GuardName(topology.SwitchName(position, plane)))
		}
	}
	return guards
}
