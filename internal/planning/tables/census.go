package tables

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/routes"
)

const (
	maxSwitchRules = 16_384    // MAX_RULES of the eBPF switch
	maxPlanRules   = 1_500_000 // keeps a plan's file within plan.MaxFileBytes
)

// Census counts the rules that routes will take, before memory is spent on them.
type Census struct {
	graph  *graph.Graph
	planes int
	rules  []int // by position; its switches on all planes have equally many
	total  int
}

// NewCensus starts from empty tables.
func NewCensus(g *graph.Graph, planes int) *Census {
	return &Census{graph: g, planes: planes, rules: make([]int, len(g.Names))}
}

// Add counts what Builder.Add writes for a route's channels on all planes. It
// fails once the plan is too large.
func (c *Census) Add(source int, route routes.Route) error {
	c.count(source, 1)
	for i, leg := range route.Legs {
		channels := 1
		if i > 0 {
			channels = c.planes
			c.count(route.Via[i-1], c.planes-1)
		}
		for _, hop := range leg.Hops {
			c.count(hop.To, channels)
		}
	}
	if c.total > maxPlanRules {
		return fmt.Errorf("the switches need over %d rules in all, which is the limit; "+
			"merge tasks or flows, move their nodes closer together, or split the network", maxPlanRules)
	}
	return nil
}

func (c *Census) count(position, rules int) {
	c.rules[position] += rules
	c.total += rules * c.planes
}

// Err names the fullest position, if no switch could hold its table.
func (c *Census) Err() error {
	most := slices.Max(c.rules)
	if most <= maxSwitchRules {
		return nil
	}
	return fmt.Errorf("each switch at %q needs %d rules, and a switch holds %d; "+
		"merge tasks or flows, or spread them over more switches",
		c.graph.Names[slices.Index(c.rules, most)], most, maxSwitchRules)
}
