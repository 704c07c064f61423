package topology

import (
	"fmt"
	"maps"
	"slices"
)

// checkPlaneSet reports whether a set holds only planes that are possible.
func (c *checker) checkPlaneSet(at path, planes, possible PlaneSet, format string, args ...any) bool {
	if extra := planes &^ possible; extra != 0 {
		c.fail(at, "%s %s", fmt.Sprintf(format, args...), extra.text())
		return false
	}
	return true
}

func (c *checker) checkHardware() {
	n := &c.Network
	for i, name := range n.Switches {
		at, s := atSwitches.index(i), n.Hardware[name]
		c.checkPlaneSet(at.key("planes"), s.Planes, n.allPlanes(), "the network has no")
		if s.Ports != 0 {
			c.checkNumber(at.key("ports"), s.Ports, 1, maxPorts)
		}
		c.checkDuration(at.key("latency"), s.Latency, 0, maxDelay)
		if s.BufferBytes != 0 {
			c.checkNumber(at.key("buffer_bytes"), s.BufferBytes, maxFrameBytes, maxBufferBytes)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(n.Hardware)) {
		c.checkDeclared(atSwitches, c.positions, name)
	}
}

// checkNodePlanes records where a node is on each plane, unless that has a mistake.
func (c *checker) checkNodePlanes(at path, node *Node) {
	n := &c.Network
	c.checkDuration(at.key("propagation"), node.Propagation, 0, maxDelay)
	if !c.checkPlaneSet(at.key("planes"), node.Planes, n.allPlanes(), "the network has no") {
		return
	}
	planes, valid := n.PlanesOfNode(node), true
	if !node.moves() {
		valid = c.checkDeclared(at.key("at"), c.positions, node.Position) &&
			c.checkPlaneSet(at.key("planes"), planes, n.SwitchAt(node.Position).Planes,
				"node %q is at %q, which has no switch on", node.Name, node.Position)
	}
	for plane := range maxPlanes {
		where, position := at.key("at").key(PlaneName(plane)), node.positionOn(plane)
		if node.moves() && planes.Has(plane) {
			valid = c.checkDeclared(where, c.positions, position) &&
				c.checkPlaneSet(where, 1<<plane, n.SwitchAt(position).Planes, "%q has no switch on", position) && valid
		}
		if node.Ports[plane] != 0 && !planes.Has(plane) {
			c.fail(at.key("port").key(PlaneName(plane)), "node %q has a port on plane %s, but no cable to that plane",
				node.Name, PlaneName(plane))
		}
	}
	if valid && planes != 0 {
		c.placed[node.Name] = node
	}
}

// positionOf returns "" if the node is not on the plane, or its place has a mistake.
func (c *checker) positionOf(name string, plane int) string {
	if node := c.placed[name]; node != nil {
		return c.Network.PositionOf(node, plane)
	}
	return ""
}

// planesOf returns all planes for a node whose place has a mistake, so that no further one follows.
func (c *checker) planesOf(name string) PlaneSet {
	if node := c.placed[name]; node != nil {
		return c.Network.PlanesOfNode(node)
	}
	return c.Network.allPlanes()
}

// checkOnEveryPlane rejects the nodes of a role that a faulty switch must not be able to cut off.
func (c *checker) checkOnEveryPlane(at path, role string, names []string) {
	for i, name := range names {
		if missing := c.Network.allPlanes() &^ c.planesOf(name); missing != 0 {
			c.fail(at.index(i), "%s must be on every plane, and %q has no cable to %s; add one, or choose another node",
				role, name, missing.text())
		}
	}
}

// checkFlowPlanes returns the planes on which a flow is sent.
func (c *checker) checkFlowPlanes(at path, f *Flow) PlaneSet {
	planes := c.planesOf(f.From)
	if f.Planes != 0 {
		if !c.checkPlaneSet(at.key("planes"), f.Planes, planes, "flow %q starts at %q, which has no cable to",
			f.Name, f.From) {
			return 0
		}
		planes = f.Planes
	}
	var used PlaneSet
	for i, to := range f.To {
		if planes&c.planesOf(to) == 0 && planes != 0 {
			c.fail(at.key("to").index(i), "flow %q is sent on %s, and %q is only on %s; a flow cannot change planes",
				f.Name, planes.text(), to, c.planesOf(to).text())
			return 0
		}
		used |= planes & c.planesOf(to)
	}
	if len(f.To) > 0 {
		c.checkPlaneSet(at.key("planes"), f.Planes, used, "flow %q has no destination on", f.Name)
	}
	return used
}

// cableEnd is one end of a node's cable or of a link, at a switch.
type cableEnd struct {
	at   path
	to   string
	port int // 0 if the planner chooses
}

// checkPorts checks that each switch has a port for every cable, and that no two cables name the same.
func (c *checker) checkPorts() {
	reported := map[string]bool{} // a position's mistake is reported for its first plane only
	for plane := range min(c.Network.Planes, maxPlanes) {
		ends := c.cableEnds(plane)
		for i, position := range c.Network.Switches {
			if !reported[position] {
				reported[position] = !c.checkPortsOf(atSwitches.index(i), position, plane, ends[position])
			}
		}
	}
}

func (c *checker) cableEnds(plane int) map[string][]cableEnd {
	ends := map[string][]cableEnd{}
	for i := range c.Nodes {
		node := &c.Nodes[i]
		at := atNodes.index(i).key("port").key(PlaneName(plane))
		position := c.positionOf(node.Name, plane)
		ends[position] = append(ends[position], cableEnd{at, node.Name, node.Ports[plane]})
	}
	for i := range c.Network.Links {
		link := &c.Network.Links[i]
		for end, position := range link.Between {
			if c.Network.PlanesOfLink(link).Has(plane) {
				at := atLinks.index(i).key("ports").index(end)
				ends[position] = append(ends[position], cableEnd{at, link.Between[1-end], link.Ports[end]})
			}
		}
	}
	return ends
}

func (c *checker) checkPortsOf(at path, position string, plane int, ends []cableEnd) (valid bool) {
	name, ports := position, c.Network.SwitchAt(position).Ports
	if !c.alike {
		name = SwitchName(position, plane)
	}
	if len(ends) > ports && ports > 0 {
		c.fail(at, "switch %q has %d cables and only %s; move some nodes to another switch",
			name, len(ends), plural(ports, "port"))
		return false
	}
	valid = true
	taken := map[int]string{}
	for _, end := range ends {
		switch {
		case end.port == 0:
			continue
		case end.port < 0 || end.port > ports && ports > 0:
			c.fail(end.at, "switch %q has no port %d; its ports are 1 to %d", name, end.port, ports)
		case taken[end.port] != "":
			c.fail(end.at, "port %d of switch %q already leads to %q; give %q another",
				end.port, name, taken[end.port], end.to)
		default:
			taken[end.port] = end.to
			continue
		}
		valid = false
	}
	return valid
}

// onPlane returns the words that name a plane in a message, or none if all planes are alike.
func (c *checker) onPlane(plane int) string {
	if c.alike {
		return ""
	}
	return " on plane " + PlaneName(plane)
}

// planesToCheck returns how many planes, from the first on, need a check of their own.
func (c *checker) planesToCheck() int {
	if c.alike {
		return 1
	}
	return min(c.Network.Planes, maxPlanes)
}

// checkJoinable rejects installed cross-links at positions that lack a plane. It
// returns the positions that have a switch on every plane.
func (c *checker) checkJoinable() (joinable []string) {
	n := &c.Network
	for i, name := range n.CrossLinks.At {
		c.checkPlaneSet(atCrossLinks.key("at").index(i), n.allPlanes(), n.SwitchAt(name).Planes,
			"cross-links join all planes, and %q has no switch on", name)
	}
	return slices.DeleteFunc(slices.Clone(n.Switches), func(name string) bool {
		return n.allPlanes()&^n.SwitchAt(name).Planes != 0
	})
}
