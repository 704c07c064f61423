// Package layout says what exists on which plane: the switches, the links, and where each node
// and guard is cabled. It only looks up what the topology states, so the planner, the
// verifier and the fabrics can share it.
package layout

import (
	"math/bits"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/topology"
)

// Layout indexes one topology. Planes are given by index.
type Layout struct {
	topo  *topology.Topology
	nodes map[string]*topology.Node
}

// Of indexes a topology, which must not change afterwards.
func Of(t *topology.Topology) *Layout {
	l := &Layout{topo: t, nodes: make(map[string]*topology.Node, len(t.Nodes))}
	for i := range t.Nodes {
		l.nodes[t.Nodes[i].Name] = &t.Nodes[i]
	}
	return l
}

// Node returns the node of that name, or nil.
func (l *Layout) Node(name string) *topology.Node { return l.nodes[name] }

// PlanesOf returns the planes to which a node or a guard is cabled. It is empty for any other name.
func (l *Layout) PlanesOf(name string) topology.PlaneSet {
	if node := l.nodes[name]; node != nil {
		return l.topo.Network.PlanesOfNode(node)
	}
	for plane := range l.topo.Network.Planes {
		if servicespec.IsGuard(name) && strings.HasSuffix(name, ":"+topology.PlaneName(plane)) {
			return 1 << plane
		}
	}
	return 0
}

// PositionOf returns the position of a node or a guard on a plane, or "" if it is not on that plane.
func (l *Layout) PositionOf(name string, plane int) string {
	if node := l.nodes[name]; node != nil {
		return l.topo.Network.PositionOf(node, plane)
	}
	if !l.PlanesOf(name).Has(plane) {
		return ""
	}
	position, _, _ := strings.Cut(servicespec.SwitchOf(name), "@")
	return position
}

// SwitchOf returns the switch of a node or a guard on a plane, or "" if it is not on that plane.
func (l *Layout) SwitchOf(name string, plane int) string {
	if position := l.PositionOf(name, plane); position != "" {
		return topology.SwitchName(position, plane)
	}
	return ""
}

// SwitchOn is SwitchOf for a plane that is given by its name, as a plan's channels give it.
func (l *Layout) SwitchOn(name, plane string) string {
	if len(plane) != 1 {
		return ""
	}
	return l.SwitchOf(name, int(plane[0])-'A')
}

// AllPlanes returns the set of the network's planes.
func (l *Layout) AllPlanes() topology.PlaneSet { return 1<<l.topo.Network.Planes - 1 }

// Count returns the number of planes in a set.
func Count(planes topology.PlaneSet) int { return bits.OnesCount8(uint8(planes)) }

// CountSwitches returns the number of switches on a plane.
func (l *Layout) CountSwitches(plane int) (count int) {
	for _, position := range l.topo.Network.Switches {
		if l.topo.Network.SwitchAt(position).Planes.Has(plane) {
			count++
		}
	}
	return count
}

// CanLose reports whether the tolerated switch faults can strike each of these planes, although
// the network has others.
func (l *Layout) CanLose(planes topology.PlaneSet) bool {
	return planes != l.AllPlanes() && Count(planes) <= l.topo.Tolerate.Switches
}

// Exposed returns those of the nodes that the tolerated switch faults can cut off, for lack of planes.
func (l *Layout) Exposed(nodes []string) (exposed []string) {
	for _, name := range nodes {
		if l.CanLose(l.PlanesOf(name)) {
			exposed = append(exposed, name)
		}
	}
	return exposed
}

// PlanesOfFlow returns the planes on which a flow is sent: those that its source may use, and
// that at least one of its destinations is on.
func (l *Layout) PlanesOfFlow(f *topology.Flow) (planes topology.PlaneSet) {
	for _, to := range f.To {
		planes |= l.PlanesOf(to)
	}
	if f.Planes != 0 {
		planes &= f.Planes
	}
	return planes & l.PlanesOf(f.From)
}

// OnPlane returns those of the nodes and guards that are on a plane.
func (l *Layout) OnPlane(names []string, plane int) (present []string) {
	for _, name := range names {
		if l.PlanesOf(name).Has(plane) {
			present = append(present, name)
		}
	}
	return present
}
