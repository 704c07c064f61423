package topology

import (
	"cmp"
	"slices"
	"time"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/xtplan/xtplan/internal/contract/protocols"
)

const (
	atNetwork    path = "/network"
	atSwitches        = atNetwork + "/switches"
	atLinks           = atNetwork + "/links"
	atCrossLinks      = atNetwork + "/cross_links"
	atNodes      path = "/nodes"

	// A cable's name is the names of its ends, joined by a plus. One end is always a switch,
	// so a plus in a node's name is not ambiguous.
	reservedInSwitches = "@+:"
	reservedInNodes    = "@:"
)

func (c *checker) checkNetwork() {
	n, g := &c.Network, c.Tolerate.Switches
	c.checkNumber(atNetwork.key("planes"), n.Planes, 1, maxPlanes)
	if n.Planes >= 1 && n.Planes <= g && g < maxPlanes {
		c.fail(atNetwork.key("planes"), "the network has %s; tolerating %s takes %d",
			plural(n.Planes, "plane"), plural(g, "faulty switch"), g+1)
	}
	c.checkDuration(atNetwork.key("switch_delay"), n.SwitchDelay, time.Nanosecond, maxDelay)
	c.checkDuration(atNetwork.key("switch_latency"), n.SwitchLatency, 0, maxDelay)
	c.checkQueues(n)
	c.checkDuration(atNetwork.key("cross_link_delay"), n.CrossLinkDelay, 0, maxDelay)
	c.checkDuration(atNetwork.key("clock_skew"), n.ClockSkew, 0, maxDelay)
	c.checkDuration(atNetwork.key("send_delay"), n.SendDelay, 0, maxDelay)
	c.checkDuration(atNetwork.key("fragment_gap"), n.FragmentGap, 0, maxDelay)
	c.checkRate(atNetwork.key("rate"), n.Rate)
	c.checkDevices()
	c.checkLinks()
	c.checkPorts()
	c.checkPassive()
	c.checkCrossLinks()
}

func (c *checker) checkDevices() {
	if len(c.Network.Switches) == 0 {
		c.fail(atSwitches, "the network has no switch; list those of one plane, as switches: [fwd, mid, aft]")
	}
	if len(c.Nodes) == 0 && len(c.Tasks)+len(c.Flows) > 0 {
		c.fail(atNodes, "there is no node; list each with its switch, as nodes: {imu1: fwd}")
	}
	c.checkAtMost(atSwitches, "switches on a plane", len(c.Network.Switches), maxPositions)
	c.checkAtMost(atNodes, "nodes", len(c.Nodes), maxNodes)
	for i, name := range c.Network.Switches {
		c.declare(atSwitches.index(i), c.positions, name, reservedInSwitches)
	}
	c.checkHardware()
	for i, node := range c.Nodes {
		at := atNodes.index(i)
		c.declare(at.key("name"), c.nodes, node.Name, reservedInNodes)
		if c.positions.has(node.Name) {
			c.fail(at.key("name"), "%q names both a node and a switch; rename one", node.Name)
		}
		c.checkNodePlanes(at, &c.Nodes[i])
		if node.Rate != 0 && node.Rate != c.Network.Rate {
			c.checkRate(at.key("rate"), node.Rate)
		}
	}
}

func (c *checker) checkLinks() {
	allValid := true
	for i := range c.Network.Links {
		allValid = c.checkLink(atLinks.index(i), &c.Network.Links[i]) && allValid
	}
	// Otherwise a misspelt link is the likely cause of any gap.
	for plane := 0; allValid && plane < c.planesToCheck(); plane++ {
		c.checkConnected(plane)
	}
}

// checkLink reports whether the link's ends exist.
func (c *checker) checkLink(at path, link *Link) bool {
	n := &c.Network
	if link.Delay != n.SwitchDelay {
		c.checkDuration(at.key("delay"), link.Delay, time.Nanosecond, maxDelay)
	}
	if link.Rate != n.Rate {
		c.checkRate(at.key("rate"), link.Rate)
	}
	c.checkDuration(at.key("propagation"), link.Propagation, 0, maxDelay)
	a, b := link.Between[0], link.Between[1]
	planes, before := n.PlanesOfLink(link), c.linked[[2]string{a, b}]
	c.linked[[2]string{a, b}], c.linked[[2]string{b, a}] = before|planes, before|planes
	knownA := c.checkDeclared(at.key("between").index(0), c.positions, a)
	knownB := c.checkDeclared(at.key("between").index(1), c.positions, b)
	switch {
	case !knownA || !knownB,
		!c.checkPlaneSet(at.key("planes"), planes, n.SwitchAt(a).Planes, "%q has no switch on", a),
		!c.checkPlaneSet(at.key("planes"), planes, n.SwitchAt(b).Planes, "%q has no switch on", b):
		return false
	case planes == 0 && n.allPlanes() != 0:
		c.fail(at, "%q and %q have no plane in common, and a link stays within one; the planner adds the cross-links",
			a, b)
		return false
	case a == b:
		c.fail(at, "this link joins %q to itself; name two different switches", a)
	case before&planes != 0:
		c.fail(at, "%q and %q are already linked; list each cable once, as it carries both directions", a, b)
	}
	return true
}

// checkConnected reports the first switch of every connected component of a plane but the largest.
func (c *checker) checkConnected(plane int) {
	n, switches := &c.Network, simple.NewUndirectedGraph()
	for i, name := range c.positions.all {
		if c.alike || n.SwitchAt(name).Planes.Has(plane) {
			switches.AddNode(simple.Node(i))
		}
	}
	for _, link := range n.Links {
		a, b := simple.Node(c.positions.index[link.Between[0]]), simple.Node(c.positions.index[link.Between[1]])
		if a != b && (c.alike || n.PlanesOfLink(&link).Has(plane)) {
			switches.SetEdge(switches.NewEdge(a, b))
		}
	}
	size := map[int]int{} // size of each component, keyed by its first switch
	for _, part := range topo.ConnectedComponents(switches) {
		first := slices.MinFunc(part, func(a, b graph.Node) int { return int(a.ID() - b.ID()) })
		size[int(first.ID())] = len(part)
	}
	if len(size) == 0 && len(c.positions.all) > 0 {
		c.fail(atSwitches, "plane %s has no switch; add one, or lower network.planes", PlaneName(plane))
	}
	largest := 0
	for i := range c.positions.all {
		if size[i] > size[largest] {
			largest = i
		}
	}
	for i, name := range n.Switches {
		if id, ok := c.positions.index[name]; ok && size[id] > 0 && id != largest {
			at := atSwitches.index(i)
			if len(n.Links) == 0 {
				at = atLinks
			}
			c.fail(at, "no links lead from switch %q to %q%s; add one, or remove the switch",
				name, c.positions.all[largest], c.onPlane(plane))
		}
	}
}

// checkPassive rejects a passive position at which frames could meet or change speed,
// because they would then need a queue.
func (c *checker) checkPassive() {
	n, at := &c.Network, atNetwork.key("passive")
	c.checkDistinct(at, c.positions, n.Passive, map[string]bool{}, "as passive")
	rates := map[string][]int64{}
	unlike := map[string]bool{} // the positions at which a node is on only some of the position's planes
	for i, node := range c.Nodes {
		rates[node.Position] = append(rates[node.Position], cmp.Or(node.Rate, n.Rate))
		for plane := 0; !c.alike && plane < c.planesToCheck(); plane++ {
			if here := n.PositionOf(&c.Nodes[i], plane); here != node.Position {
				unlike[here] = true
				unlike[node.Position] = unlike[node.Position] || n.SwitchAt(node.Position).Planes.Has(plane)
			}
		}
	}
	for i, name := range n.Passive {
		switch r := rates[name]; {
		case !c.positions.has(name):
		case unlike[name]:
			c.fail(at.index(i), "%q is passive, so it joins the same two nodes on each of its planes; "+
				"give both nodes its planes, or make it a switch by removing it here", name)
		case len(r) != 2 || slices.Contains(n.CrossLinks.At, name) ||
			slices.ContainsFunc(n.Links, func(l Link) bool { return l.Between[0] == name || l.Between[1] == name }):
			c.fail(at.index(i), "%q is passive, so it joins two nodes and has no other cable; "+
				"make it a switch by removing it here", name)
		case r[0] != r[1]:
			c.fail(at.index(i), "%q is passive, so its two nodes share one cable; give them the same rate", name)
		}
	}
}

func (c *checker) checkCrossLinks() {
	x, g := &c.Network.CrossLinks, c.Tolerate.Switches
	listed := map[string]bool{}
	c.checkDistinct(atCrossLinks.key("at"), c.positions, x.At, listed, "in at and never")
	c.checkDistinct(atCrossLinks.key("never"), c.positions, x.Never, listed, "in at and never")
	needed := g > 0 && g < maxPlanes && slices.ContainsFunc(c.Tasks, func(t Task) bool {
		return protocols.Of(t.Protocol).NeedsCrossLinks
	})
	positions, joinable := len(c.Network.Switches), c.checkJoinable()
	forbidden := func(name string) bool { return slices.Contains(x.Never, name) }
	allowed := len(slices.DeleteFunc(slices.Clone(joinable), forbidden))
	switch {
	case positions == 0:
	case x.Max < 0:
		c.fail(atCrossLinks.key("max"), "the budget of cross-link positions is %d; it cannot be negative", x.Max)
	case len(x.At) > x.Max:
		c.fail(atCrossLinks.key("max"), "the budget is %s, but cross_links.at already lists %d; raise it",
			plural(x.Max, "cross-link position"), len(x.At))
	case !needed:
	case positions <= g:
		c.fail(atSwitches, "a plane has %s; tolerating %s with crosstalk takes cross-links at %d positions",
			plural(positions, "switch"), plural(g, "faulty switch"), g+1)
	case len(joinable) <= g:
		c.fail(atSwitches, "all planes have only %s in common; tolerating %s with crosstalk takes cross-links at %d",
			plural(len(joinable), "position"), plural(g, "faulty switch"), g+1)
	case allowed <= g:
		c.fail(atCrossLinks.key("never"), "never leaves %s for cross-links; tolerating %s with crosstalk takes %d",
			plural(allowed, "position"), plural(g, "faulty switch"), g+1)
	case x.Max <= g:
		c.fail(atCrossLinks.key("max"), "the budget is %s; tolerating %s with crosstalk takes %d",
			plural(x.Max, "cross-link position"), plural(g, "faulty switch"), g+1)
	}
}
