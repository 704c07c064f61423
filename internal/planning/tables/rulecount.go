package tables

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/planning/graph"
)

const (
	maxSwitchRules = 16_384    // MAX_RULES of the eBPF switch
	maxPlanRules   = 1_500_000 // keeps a plan's file within plan.MaxFileBytes
)

// RuleCounter counts the rules that routes will need, so that an oversized plan is
// rejected before memory is allocated for its rules.
type RuleCounter struct {
	graph  *graph.Graph
	planes int
	rules  []int // rules per switch, by position; the count is the same on every plane
	total  int
}

// NewRuleCounter returns a counter with no rules.
func NewRuleCounter(g *graph.Graph, planes int) *RuleCounter {
	return &RuleCounter{graph: g, planes: planes, rules: make([]int, len(g.Names))}
}

// Add counts the rules that Builder.Add writes for a route's channels on all planes. It
// returns an error once the plan has too many rules in total.
func (c *RuleCounter) Add(source int, route graph.Route) error {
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

func (c *RuleCounter) count(position, rules int) {
	c.rules[position] += rules
	c.total += rules * c.planes
}

// Err returns an error that names the fullest position if its rules do not fit in a switch.
func (c *RuleCounter) Err() error {
	most := slices.Max(c.rules)
	if most <= maxSwitchRules {
		return nil
	}
	return fmt.Errorf("each switch at %q needs %d rules, and a switch holds %d; "+
		"merge tasks or flows, or spread them over more switches",
		c.graph.Names[slices.Index(c.rules, most)], most, maxSwitchRules)
}
