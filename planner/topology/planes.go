package topology

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/yamldoc"
)

// MaxPlanes is the most planes that a network can have.
const MaxPlanes = maxPlanes

// PlaneSet is a set of planes, in which bit i stands for the plane with index i. In a field of
// the topology, the empty set stands for the default, which is every plane that is possible.
type PlaneSet uint8

// Has reports whether the set holds the plane with that index.
func (s PlaneSet) Has(plane int) bool { return plane >= 0 && s>>plane&1 == 1 }

// Names returns the names of the planes, in order.
func (s PlaneSet) Names() (names []string) {
	for plane := range maxPlanes + 1 {
		if s.Has(plane) {
			names = append(names, PlaneName(plane))
		}
	}
	return names
}

// text returns "plane A" or "planes A, B".
func (s PlaneSet) text() string {
	if names := s.Names(); len(names) > 1 {
		return "planes " + strings.Join(names, ", ")
	}
	return "plane " + strings.Join(s.Names(), "")
}

// Switch holds the facts in which the switches at one position differ from the network's.
// A field that is zero has the network's value.
type Switch struct {
	Planes      PlaneSet // on which the position has a switch
	Ports       int      // how many ports each has; at most 64
	Latency     time.Duration
	BufferBytes int
}

func (n *Network) allPlanes() PlaneSet { return 1<<min(max(n.Planes, 0), maxPlanes) - 1 }

// SwitchAt returns the facts of the switches at a position, with the network's filled in.
// BufferBytes stays 0 if neither gives it.
func (n *Network) SwitchAt(position string) Switch {
	s := n.Hardware[position]
	return Switch{
		Planes: cmp.Or(s.Planes, n.allPlanes()), Ports: cmp.Or(s.Ports, maxPorts),
		Latency: cmp.Or(s.Latency, n.SwitchLatency), BufferBytes: cmp.Or(s.BufferBytes, n.BufferBytes),
	}
}

// PlanesOfLink returns the planes on which a link exists.
func (n *Network) PlanesOfLink(l *Link) PlaneSet {
	return cmp.Or(l.Planes, n.SwitchAt(l.Between[0]).Planes&n.SwitchAt(l.Between[1]).Planes)
}

// PlanesOfNode returns the planes to which a node has a cable.
func (n *Network) PlanesOfNode(node *Node) (planes PlaneSet) {
	if node.Planes != 0 {
		return node.Planes
	}
	for plane := range min(n.Planes, maxPlanes) {
		if n.SwitchAt(node.positionOn(plane)).Planes.Has(plane) {
			planes |= 1 << plane
		}
	}
	return planes
}

// PositionOf returns the position to which a node is cabled on a plane, or "" if it is not on that plane.
func (n *Network) PositionOf(node *Node, plane int) string {
	if !n.PlanesOfNode(node).Has(plane) {
		return ""
	}
	return node.positionOn(plane)
}

func (node *Node) positionOn(plane int) string { return cmp.Or(node.Positions[plane], node.Position) }

// PlanesAreAlike reports whether every plane has the same switches and links, and each node at
// the same position. Flows may still use only some of the planes.
func (t *Topology) PlanesAreAlike() bool {
	n, all := &t.Network, t.Network.allPlanes()
	return !slices.ContainsFunc(n.Switches, func(position string) bool { return n.SwitchAt(position).Planes != all }) &&
		!slices.ContainsFunc(n.Links, func(l Link) bool { return n.PlanesOfLink(&l) != all }) &&
		!slices.ContainsFunc(t.Nodes, func(node Node) bool { return n.PlanesOfNode(&node) != all || node.moves() })
}

// moves reports whether the node has another position on some plane.
func (node *Node) moves() bool {
	return slices.ContainsFunc(node.Positions[:], func(at string) bool { return at != "" && at != node.Position })
}

// readPlane returns the index of the plane that a value names, or -1.
func readPlane(f field, n *Network) int {
	return parseScalar(f, -1, "a plane's name, such as A", func(text string) (int, error) {
		names := n.allPlanes().Names()
		if i := slices.Index(names, strings.ToUpper(strings.TrimSpace(text))); i >= 0 {
			return i, nil
		}
		return -1, fmt.Errorf("there is no plane %q; the network has %s", text, n.allPlanes().text())
	})
}

func readPlanes(f field, n *Network) (planes PlaneSet) {
	listed := readList(f, "a list of planes, such as [A]", func(item field) int {
		plane := readPlane(item, n)
		if planes.Has(plane) {
			item.reject("plane %s is listed twice; list it once", PlaneName(plane))
		} else if plane >= 0 {
			planes |= 1 << plane
		}
		return plane
	})
	if f.Value != nil && f.Shape == yamldoc.List && len(listed) == 0 {
		f.reject("planes is empty; name at least one, or leave the key out for all")
	}
	if slices.Contains(listed, -1) {
		return 0 // the default causes no further mistakes
	}
	return planes
}

// readByPlane reads a mapping from planes to values, and returns the planes that it names.
func readByPlane(f field, n *Network, read func(plane int, value field)) (planes PlaneSet) {
	for _, m := range f.Members {
		at := f.path.key(strings.ToUpper(m.Key.Text))
		if plane := readPlane(f.r.field(m.Key, at, f.label), n); plane < 0 {
			f.r.rejected[f.path] = true
		} else {
			planes |= 1 << plane
			read(plane, f.r.field(m.Value, at, f.label))
		}
	}
	return planes
}

func planesJSON(planes PlaneSet) any { return optional(planes.Names(), planes != 0) }
