package topology

import (
	"cmp"
	"slices"
	"time"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

const (
	atNetwork    path = "/network"
	atSwitches        = atNetwork + "/switches"
	atLinks           = atNetwork + "/links"
	atCrossLinks      = atNetwork + "/cross_links"
	atNodes      path = "/nodes"

	// A cable is named by its ends, with a plus between. One end is a switch, so
	// a plus in a node's name leaves no doubt.
	reservedInSwitches = "@+:"
	reservedInNodes    = "@:"
)

func (c *checker) network() {
	n, g := &c.Network, c.Tolerate.Switches
	c.number(atNetwork.key("planes"), n.Planes, 1, maxPlanes)
	if n.Planes >= 1 && n.Planes <= g && g < maxPlanes {
		c.fail(atNetwork.key("planes"), "the network has %s; tolerating %s takes %d",
			count(n.Planes, "plane"), count(g, "faulty switch"), g+1)
	}
	c.duration(atNetwork.key("switch_delay"), n.SwitchDelay, time.Nanosecond, maxDelay)
	c.duration(atNetwork.key("switch_latency"), n.SwitchLatency, 0, maxDelay)
	c.duration(atNetwork.key("cross_link_delay"), n.CrossLinkDelay, 0, maxDelay)
	c.duration(atNetwork.key("clock_skew"), n.ClockSkew, 0, maxDelay)
	c.duration(atNetwork.key("send_delay"), n.SendDelay, 0, maxDelay)
	c.duration(atNetwork.key("fragment_gap"), n.FragmentGap, 0, maxDelay)
	c.rate(atNetwork.key("rate"), n.Rate)
	c.devices()
	c.links()
	c.ports()
	c.passive()
	c.crossLinks()
}

func (c *checker) devices() {
	if len(c.Network.Switches) == 0 {
		c.fail(atSwitches, "the network has no switch; list those of one plane, as switches: [fwd, mid, aft]")
	}
	if len(c.Nodes) == 0 && len(c.Tasks)+len(c.Flows) > 0 {
		c.fail(atNodes, "there is no node; list each with its switch, as nodes: {imu1: fwd}")
	}
	c.atMost(atSwitches, "switches on a plane", len(c.Network.Switches), maxPositions)
	c.atMost(atNodes, "nodes", len(c.Nodes), maxNodes)
	for i, name := range c.Network.Switches {
		c.declare(atSwitches.index(i), c.positions, name, reservedInSwitches)
	}
	for i, node := range c.Nodes {
		at := atNodes.index(i)
		c.declare(at.key("name"), c.nodes, node.Name, reservedInNodes)
		if c.positions.has(node.Name) {
			c.fail(at.key("name"), "%q names both a node and a switch; rename one", node.Name)
		}
		if c.known(at.key("at"), c.positions, node.Position) {
			c.home[node.Name] = node.Position
		}
		if node.Rate != 0 && node.Rate != c.Network.Rate {
			c.rate(at.key("rate"), node.Rate)
		}
	}
}

func (c *checker) links() {
	plane, whole := simple.NewUndirectedGraph(), true
	for i := range c.positions.all {
		plane.AddNode(simple.Node(i))
	}
	for i, link := range c.Network.Links {
		at := atLinks.index(i)
		if link.Delay != c.Network.SwitchDelay {
			c.duration(at.key("delay"), link.Delay, time.Nanosecond, maxDelay)
		}
		if link.Rate != c.Network.Rate {
			c.rate(at.key("rate"), link.Rate)
		}
		c.duration(at.key("propagation"), link.Propagation, 0, maxDelay)
		a, b := link.Between[0], link.Between[1]
		c.linked[[2]string{a, b}], c.linked[[2]string{b, a}] = true, true
		knownA := c.known(at.key("between").index(0), c.positions, a)
		knownB := c.known(at.key("between").index(1), c.positions, b)
		from := simple.Node(c.positions.index[a])
		to := simple.Node(c.positions.index[b])
		switch {
		case !knownA || !knownB:
			whole = false
		case a == b:
			c.fail(at, "this link joins %q to itself; name two different switches", a)
		case plane.HasEdgeBetween(from.ID(), to.ID()):
			c.fail(at, "%q and %q are already linked; list each cable once, as it carries both directions", a, b)
		default:
			plane.SetEdge(plane.NewEdge(from, to))
		}
	}
	if whole { // otherwise a misspelt link is the likely cause of any gap
		c.connected(plane)
	}
}

// connected names the first switch of every part but the largest.
func (c *checker) connected(plane graph.Undirected) {
	size := map[int]int{} // of each part, by its first switch
	for _, part := range topo.ConnectedComponents(plane) {
		first := slices.MinFunc(part, func(a, b graph.Node) int { return int(a.ID() - b.ID()) })
		size[int(first.ID())] = len(part)
	}
	largest := 0
	for i := range c.positions.all {
		if size[i] > size[largest] {
			largest = i
		}
	}
	for i, name := range c.Network.Switches {
		if id, ok := c.positions.index[name]; ok && size[id] > 0 && id != largest {
			at := atSwitches.index(i)
			if len(c.Network.Links) == 0 {
				at = atLinks
			}
			c.fail(at, "no links lead from switch %q to %q; add one, or remove the switch",
				name, c.positions.all[largest])
		}
	}
}

func (c *checker) ports() {
	cables := map[string]int{}
	for _, node := range c.Nodes {
		cables[node.Position]++
	}
	for _, link := range c.Network.Links {
		cables[link.Between[0]]++
		cables[link.Between[1]]++
	}
	for i, name := range c.Network.Switches {
		if cables[name] > maxPorts {
			c.fail(atSwitches.index(i), "switch %q has %d cables and only %d ports; move some nodes to another switch",
				name, cables[name], maxPorts)
		}
	}
}

// passive refuses a joint at which frames could meet or change speed, as they
// would then need a queue.
func (c *checker) passive() {
	n, at := &c.Network, atNetwork.key("passive")
	c.distinct(at, c.positions, n.Passive, map[string]bool{}, "as passive")
	rates := map[string][]int64{}
	for _, node := range c.Nodes {
		rates[node.Position] = append(rates[node.Position], cmp.Or(node.Rate, n.Rate))
	}
	for i, name := range n.Passive {
		switch r := rates[name]; {
		case !c.positions.has(name):
		case len(r) != 2 || slices.Contains(n.CrossLinks.At, name) ||
			slices.ContainsFunc(n.Links, func(l Link) bool { return l.Between[0] == name || l.Between[1] == name }):
			c.fail(at.index(i), "%q is passive, so it joins two nodes and has no other cable; "+
				"make it a switch by removing it here", name)
		case r[0] != r[1]:
			c.fail(at.index(i), "%q is passive, so its two nodes share one cable; give them the same rate", name)
		}
	}
}

func (c *checker) crossLinks() {
	x, g := &c.Network.CrossLinks, c.Tolerate.Switches
	listed := map[string]bool{}
	c.distinct(atCrossLinks.key("at"), c.positions, x.At, listed, "in at and never")
	c.distinct(atCrossLinks.key("never"), c.positions, x.Never, listed, "in at and never")
	needed := g > 0 && g < maxPlanes && slices.ContainsFunc(c.Tasks, func(t Task) bool {
		return t.Protocol == CrossTalk
	})
	positions := len(c.Network.Switches)
	switch {
	case positions == 0:
	case x.Max < 0:
		c.fail(atCrossLinks.key("max"), "the budget of cross-link positions is %d; it cannot be negative", x.Max)
	case len(x.At) > x.Max:
		c.fail(atCrossLinks.key("max"), "the budget is %s, but cross_links.at already lists %d; raise it",
			count(x.Max, "cross-link position"), len(x.At))
	case !needed:
	case positions <= g:
		c.fail(atSwitches, "a plane has %s; tolerating %s with crosstalk takes cross-links at %d positions",
			count(positions, "switch"), count(g, "faulty switch"), g+1)
	case positions-len(x.Never) <= g:
		c.fail(atCrossLinks.key("never"), "never leaves %s for cross-links; tolerating %s with crosstalk takes %d",
			count(max(0, positions-len(x.Never)), "position"), count(g, "faulty switch"), g+1)
	case x.Max <= g:
		c.fail(atCrossLinks.key("max"), "the budget is %s; tolerating %s with crosstalk takes %d",
			count(x.Max, "cross-link position"), count(g, "faulty switch"), g+1)
	}
}
