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
	for i, node := range c.Nodes {
		at := atNodes.index(i)
		c.declare(at.key("name"), c.nodes, node.Name, reservedInNodes)
		if c.positions.has(node.Name) {
			c.fail(at.key("name"), "%q names both a node and a switch; rename one", node.Name)
		}
		if c.checkDeclared(at.key("at"), c.positions, node.Position) {
			c.positionByNode[node.Name] = node.Position
		}
		if node.Rate != 0 && node.Rate != c.Network.Rate {
			c.checkRate(at.key("rate"), node.Rate)
		}
	}
}

func (c *checker) checkLinks() {
	plane, allEndsKnown := simple.NewUndirectedGraph(), true
	for i := range c.positions.all {
		plane.AddNode(simple.Node(i))
	}
	for i, link := range c.Network.Links {
		at := atLinks.index(i)
		if link.Delay != c.Network.SwitchDelay {
			c.checkDuration(at.key("delay"), link.Delay, time.Nanosecond, maxDelay)
		}
		if link.Rate != c.Network.Rate {
			c.checkRate(at.key("rate"), link.Rate)
		}
		c.checkDuration(at.key("propagation"), link.Propagation, 0, maxDelay)
		a, b := link.Between[0], link.Between[1]
		c.linked[[2]string{a, b}], c.linked[[2]string{b, a}] = true, true
		knownA := c.checkDeclared(at.key("between").index(0), c.positions, a)
		knownB := c.checkDeclared(at.key("between").index(1), c.positions, b)
		from := simple.Node(c.positions.index[a])
		to := simple.Node(c.positions.index[b])
		switch {
		case !knownA || !knownB:
			allEndsKnown = false
		case a == b:
			c.fail(at, "this link joins %q to itself; name two different switches", a)
		case plane.HasEdgeBetween(from.ID(), to.ID()):
			c.fail(at, "%q and %q are already linked; list each cable once, as it carries both directions", a, b)
		default:
			plane.SetEdge(plane.NewEdge(from, to))
		}
	}
	if allEndsKnown { // otherwise a misspelt link is the likely cause of any gap
		c.checkConnected(plane)
	}
}

// checkConnected reports the first switch of every connected component but the largest.
func (c *checker) checkConnected(plane graph.Undirected) {
	size := map[int]int{} // size of each component, keyed by its first switch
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

func (c *checker) checkPorts() {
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

// checkPassive rejects a passive position at which frames could meet or change speed,
// because they would then need a queue.
func (c *checker) checkPassive() {
	n, at := &c.Network, atNetwork.key("passive")
	c.checkDistinct(at, c.positions, n.Passive, map[string]bool{}, "as passive")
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

func (c *checker) checkCrossLinks() {
	x, g := &c.Network.CrossLinks, c.Tolerate.Switches
	listed := map[string]bool{}
	c.checkDistinct(atCrossLinks.key("at"), c.positions, x.At, listed, "in at and never")
	c.checkDistinct(atCrossLinks.key("never"), c.positions, x.Never, listed, "in at and never")
	needed := g > 0 && g < maxPlanes && slices.ContainsFunc(c.Tasks, func(t Task) bool {
		return protocols.Of(t.Protocol).NeedsCrossLinks
	})
	positions := len(c.Network.Switches)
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
	case positions-len(x.Never) <= g:
		c.fail(atCrossLinks.key("never"), "never leaves %s for cross-links; tolerating %s with crosstalk takes %d",
			plural(max(0, positions-len(x.Never)), "position"), plural(g, "faulty switch"), g+1)
	case x.Max <= g:
		c.fail(atCrossLinks.key("max"), "the budget is %s; tolerating %s with crosstalk takes %d",
			plural(x.Max, "cross-link position"), plural(g, "faulty switch"), g+1)
	}
}
