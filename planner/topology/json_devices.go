package topology

import (
	"slices"

	"github.com/xtplan/xtplan/internal/input/units"
)

func switchesJSON(n *Network) []any {
	all := make([]any, len(n.Switches))
	for i, name := range n.Switches {
		all[i] = name
		if s := n.Hardware[name]; s != (Switch{}) {
			all[i] = orderedObject{
				{"name", name}, {"planes", planesJSON(s.Planes)}, {"ports", optional(s.Ports, s.Ports != 0)},
				{"latency", optionalDuration(s.Latency)}, {"buffer_bytes", optional(s.BufferBytes, s.BufferBytes != 0)},
			}
		}
	}
	return all
}

func nodesJSON(t *Topology) (nodes orderedObject) {
	for i := range t.Nodes {
		nodes = append(nodes, pair{t.Nodes[i].Name, nodeJSON(&t.Network, &t.Nodes[i])})
	}
	return nodes
}

func nodeJSON(n *Network, node *Node) any {
	var positions, ports orderedObject
	for plane := range maxPlanes {
		if at := n.PositionOf(node, plane); at != "" {
			positions = append(positions, pair{PlaneName(plane), at})
		}
		if node.Ports[plane] != 0 {
			ports = append(ports, pair{PlaneName(plane), node.Ports[plane]})
		}
	}
	facts := orderedObject{
		{"rate", optional(units.Rate(node.Rate), node.Rate != 0 && node.Rate != n.Rate)},
		{"planes", optional(planesJSON(node.Planes), !node.moves())},
		{"port", ports.nilIfEmpty()},
		{"propagation", optionalDuration(node.Propagation)},
	}
	switch {
	case node.moves():
		return slices.Insert(facts, 0, pair{"at", positions})
	case facts.nilIfEmpty() != nil:
		return slices.Insert(facts, 0, pair{"at", node.Position})
	}
	return node.Position
}
