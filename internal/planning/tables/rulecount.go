package tables

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/planner/topology"
)

const (
	maxSwitchRules = 16_384    // MAX_RULES of the eBPF switch
	maxPlanRules   = 1_500_000 // keeps a plan's file within plan.MaxFileBytes
)

// RuleCounter counts the rules that routes will need, so that an oversized plan is
// rejected before memory is allocated for its rules.
type RuleCounter struct {
	graph *graph.Network
	rules []int // by position, then plane
	total int
}

// NewRuleCounter returns a counter with no rules.
func NewRuleCounter(network *graph.Network) *RuleCounter {
	return &RuleCounter{graph: network, rules: make([]int, len(network.Names)*len(network.Planes))}
}

// Add counts the rules that Builder.Add writes for a channel that starts at the given position
// and plane. It returns an error once the plan has too many rules in total.
func (c *RuleCounter) Add(source, sourcePlane int, route graph.Route) error {
	c.count(source, sourcePlane)
	for i, leg := range route.Legs {
		for plane := range c.graph.Planes {
			if plane != sourcePlane && i == 0 {
				continue
			} else if plane != sourcePlane {
				c.count(route.Via[i-1], plane)
			}
			for _, hop := range leg.On(plane) {
				c.count(hop.To, plane)
			}
		}
	}
	if c.total > maxPlanRules {
		return fmt.Errorf("the switches need over %d rules in all, which is the limit; "+
			"merge tasks or flows, move their nodes closer together, or split the network", maxPlanRules)
	}
	return nil
}

func (c *RuleCounter) count(position, plane int) {
	c.rules[position*len(c.graph.Planes)+plane]++
	c.total++
}

// Err returns an error that names the fullest switch if its rules do not fit.
func (c *RuleCounter) Err() error {
	most := slices.Max(c.rules)
	if most <= maxSwitchRules {
		return nil
	}
	fullest, planes := slices.Index(c.rules, most), len(c.graph.Planes)
	position := c.graph.Names[fullest/planes]
	which := "switch " + topology.SwitchName(position, fullest%planes)
	if slices.Min(c.rules[fullest-fullest%planes:][:planes]) == most {
		which = fmt.Sprintf("each switch at %q", position)
	}
	return fmt.Errorf("%s needs %d rules, and a switch holds %d; "+
		"merge tasks or flows, or spread them over more switches", which, most, maxSwitchRules)
}
