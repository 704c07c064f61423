// Package format says which format number a plan or a record needs. A file keeps format 1
// unless it holds a newer key, so that an older xtplan can read all that it understands.
package format

import (
	"slices"

	"github.com/xtplan/xtplan/planner/topology"
)

// Needed returns the lowest format of a plan or record that can hold the topology.
func Needed(t *topology.Topology) int {
	numbered := func(f topology.Flow) bool { return f.Priority.Level() > 0 && f.Priority != topology.High }
	hasNewKey := func(task topology.Task) bool {
		return task.Priority.Level() > 0 || task.Early || task.After != "" || task.Tolerate != topology.TaskTolerance{}
	}
	if t.Network.Queueing != "" || t.Network.BufferBytes != 0 || t.Network.Timing == topology.Derived ||
		slices.ContainsFunc(t.Flows, numbered) || slices.ContainsFunc(t.Tasks, hasNewKey) || describesParts(t) {
		return 2
	}
	return 1
}

// describesParts reports whether any switch, link, node or flow has planes, ports or facts that format 1 lacks.
func describesParts(t *topology.Topology) bool {
	link := func(l topology.Link) bool { return l.Planes != 0 || l.Ports != [2]int{} }
	node := func(n topology.Node) bool {
		return n != topology.Node{Name: n.Name, Position: n.Position, Rate: n.Rate}
	}
	flow := func(f topology.Flow) bool { return f.Planes != 0 }
	return len(t.Network.Hardware) > 0 || slices.ContainsFunc(t.Network.Links, link) ||
		slices.ContainsFunc(t.Nodes, node) || slices.ContainsFunc(t.Flows, flow)
}
