package servicespec

import (
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/topology"
)

// A guard hangs on a port of its switch as a node does, but on one plane only.
// No node's name has a colon.
const guardPrefix = "guard:"

// Guard names the guard of a switch: that of fwd@A is guard:fwd:A.
func Guard(switchName string) string { return guardPrefix + strings.Replace(switchName, "@", ":", 1) }

// IsGuard tells a guard's name from that of a node or a switch.
func IsGuard(name string) bool { return strings.HasPrefix(name, guardPrefix) }

// SwitchOf is the inverse of Guard.
func SwitchOf(guard string) string {
	return strings.Replace(strings.TrimPrefix(guard, guardPrefix), ":", "@", 1)
}

// Guards lists all, by position and then by plane. There are none without managers.
func Guards(t *topology.Topology) (guards []string) {
	if t.Managers == nil {
		return nil
	}
	for _, position := range t.Network.Switches {
		guards = append(guards, guardsAt(t, position)...)
	}
	return guards
}

func guardsAt(t *topology.Topology, position string) (guards []string) {
	for plane := range t.Network.Planes {
		guards = append(guards, Guard(topology.SwitchName(position, plane)))
	}
	return guards
}

// Homes gives the position of every node and guard.
func Homes(t *topology.Topology) map[string]string {
	homes := make(map[string]string, len(t.Nodes))
	for _, node := range t.Nodes {
		homes[node.Name] = node.Position
	}
	for _, guard := range Guards(t) {
		homes[guard], _, _ = strings.Cut(SwitchOf(guard), "@")
	}
	return homes
}

// IsOn reports whether a node or a guard has a port on the plane of that name.
func IsOn(name, plane string) bool { return !IsGuard(name) || strings.HasSuffix(name, ":"+plane) }

// On leaves out the guards of other planes.
func On(names []string, plane string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !IsOn(name, plane) })
}
