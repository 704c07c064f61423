package planner_test

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// copyTracer finds the best placement on planes that differ by trying every set of positions and every order
// of stops, and by following each copy of a frame. It shares no code with the planner.
type copyTracer struct {
	*topology.Topology
	nodes      map[string]*topology.Node
	dist       []map[pair]time.Duration // by plane
	ignorePort bool
}

func newCopyTracer(topo *topology.Topology) *copyTracer {
	c := &copyTracer{Topology: topo, nodes: map[string]*topology.Node{}}
	for i, node := range topo.Nodes {
		c.nodes[node.Name] = &topo.Nodes[i]
	}
	for plane := range topo.Network.Planes {
		alone := *topo
		alone.Network.Links = nil
		for _, l := range topo.Network.Links {
			l.Delay = max(c.hop(l.Between[0], l.Propagation, l.Delay), c.hop(l.Between[1], l.Propagation, l.Delay))
			if topo.Network.PlanesOfLink(&l).Has(plane) {
				alone.Network.Links = append(alone.Network.Links, l)
			}
		}
		c.dist = append(c.dist, newBruteForce(&alone).dist)
	}
	return c
}

// hop returns the delay of a hop out of a switch. All cables run at the network's rate.
func (c *copyTracer) hop(from string, propagation, declared time.Duration) time.Duration {
	if c.Network.Timing != topology.Derived {
		return declared
	}
	return c.Network.SwitchAt(from).Latency + propagation + time.Duration(1538*8e9/c.Network.Rate)
}

// slowestCopy follows a frame that has just entered the first of stops, and may cross that many more planes.
func (c *copyTracer) slowestCopy(stops []string, plane, crossings int, replicas []string) (slowest time.Duration) {
	net, here := &c.Network, stops[0]
	if len(stops) > 1 {
		slowest = c.dist[plane][pair{here, stops[1]}] + c.slowestCopy(stops[1:], plane, crossings, replicas)
	} else {
		for _, name := range replicas {
			at := net.PositionOf(c.nodes[name], plane)
			slowest = max(slowest, c.dist[plane][pair{here, at}]+c.hop(at, c.nodes[name].Propagation, net.SwitchDelay))
		}
	}
	if crossings > 0 {
		across := c.slowestCopy(stops, (plane+1)%net.Planes, crossings-1, replicas)
		slowest = max(slowest, c.hop(here, 0, net.CrossLinkDelay)+across)
	}
	return slowest
}

// canJoin reports whether every plane has a switch at the position, with ports to spare for cross-links.
func (c *copyTracer) canJoin(position string) bool {
	net := &c.Network
	for plane := range net.Planes {
		cables := min(net.Planes-1, 2)
		for _, node := range c.nodes {
			if net.PositionOf(node, plane) == position {
				cables++
			}
		}
		for _, l := range net.Links {
			if net.PlanesOfLink(&l).Has(plane) && slices.Contains(l.Between[:], position) {
				cables++
			}
		}
		if facts := net.SwitchAt(position); !facts.Planes.Has(plane) || cables > facts.Ports && !c.ignorePort {
			return false
		}
	}
	return true
}

// latencies returns the latency of every agreement channel, if all go through the given stops.
func (c *copyTracer) latencies(stops []string) (all []time.Duration) {
	for _, task := range c.Tasks {
		for _, sensor := range task.Sensors {
			for plane := range c.Network.Planes {
				if at := c.Network.PositionOf(c.nodes[sensor], plane); at != "" && task.Protocol == topology.CrossTalk {
					onwards := c.slowestCopy(stops, plane, c.Network.Planes-1, task.Replicas)
					all = append(all, c.dist[plane][pair{at, stops[0]}]+onwards)
				}
			}
		}
	}
	return all
}

// best returns the figures of the best placement. The sum is over the channels of all planes.
func (c *copyTracer) best() figures {
	joinable := slices.DeleteFunc(slices.Clone(c.Network.Switches), func(name string) bool { return !c.canJoin(name) })
	orders := permutations(joinable, c.Tolerate.Switches+1)
	byOrder := make([][]time.Duration, len(orders))
	for i, stops := range orders {
		byOrder[i] = c.latencies(stops)
	}
	var all []figures
	for mask := range 1 << len(joinable) {
		set := slices.DeleteFunc(slices.Clone(joinable), func(name string) bool {
			return mask>>slices.Index(joinable, name)&1 == 0
		})
		missing := func(name string) bool { return !slices.Contains(set, name) }
		limits := c.Network.CrossLinks
		if len(set) <= c.Tolerate.Switches || len(set) > limits.Max || slices.ContainsFunc(limits.At, missing) {
			continue
		}
		least := slices.Repeat([]time.Duration{time.Hour}, len(byOrder[0]))
		for i, stops := range orders {
			if !slices.ContainsFunc(stops, missing) {
				for channel, latency := range byOrder[i] {
					least[channel] = min(least[channel], latency)
				}
			}
		}
		f := figures{worst: int64(slices.Max(least)), positions: len(set)}
		for _, latency := range least {
			f.sum += int64(latency)
		}
		all = append(all, f)
	}
	return slices.MinFunc(all, figures.compare)
}
