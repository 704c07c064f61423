// Package dedup groups the rules of a switch that share one memory of forwarded frames, which
// the switch uses to drop duplicates.
package dedup

import (
	"cmp"
	"math/bits"

	"github.com/xtplan/xtplan/planner/plan"
)

// Group is a set of rules that have Once set, and that forward frames with the same id to the
// same ports. After one of the rules has forwarded a frame, any further copy is redundant.
type Group struct {
	Rules []int // indexes into the switch's rules
	// Size is how many stamps the group remembers. It is a power of two, so that the low
	// bits of a fragment's index select the entry.
	Size int
}

// Groups returns the groups among a switch's rules, in the order of their first rules.
func Groups(rules []plan.Rule) (groups []Group) {
	type egress struct {
		vl    uint16
		ports uint64
	}
	groupByEgress := map[egress]int{}
	for i, r := range rules {
		if r.Once <= 0 {
			continue
		}
		key := egress{vl: cmp.Or(r.SetVL, r.VL)}
		for _, port := range r.Out {
			key.ports |= 1 << uint(port-1)
		}
		if _, ok := groupByEgress[key]; !ok {
			groupByEgress[key] = len(groups)
			groups = append(groups, Group{})
		}
		g := &groups[groupByEgress[key]]
		g.Rules = append(g.Rules, i)
		g.Size = max(g.Size, 1<<bits.Len(uint(r.Once-1)))
	}
	return groups
}

// FirstRuleOfGroup maps each rule that is in a group to the first rule of that group, for all switches of a plan.
func FirstRuleOfGroup(p *plan.Plan) map[*plan.Rule]*plan.Rule {
	firstRules := map[*plan.Rule]*plan.Rule{}
	for _, s := range p.Switches {
		for _, g := range Groups(s.Rules) {
			for _, i := range g.Rules {
				firstRules[&s.Rules[i]] = &s.Rules[g.Rules[0]]
			}
		}
	}
	return firstRules
}
