// Package dedup says which rules of a switch drop each other's duplicates.
package dedup

import (
	"cmp"
	"math/bits"

	"github.com/xtplan/xtplan/planner/plan"
)

// Group is rules that have Once, and send frames on with the same id by the
// same ports. A frame that one of them has passed is of no use to another.
type Group struct {
	Rules []int // indexes
	// Size is how many stamps the group remembers: a power of two, so that the low
	// bits of a fragment's index pick one.
	Size int
}

// Groups lists them in the order of their first rules.
func Groups(rules []plan.Rule) (groups []Group) {
	type egress struct {
		vl    uint16
		ports uint64
	}
	found := map[egress]int{}
	for i, r := range rules {
		if r.Once <= 0 {
			continue
		}
		key := egress{vl: cmp.Or(r.SetVL, r.VL)}
		for _, port := range r.Out {
			key.ports |= 1 << uint(port-1)
		}
		if _, ok := found[key]; !ok {
			found[key] = len(groups)
			groups = append(groups, Group{})
		}
		g := &groups[found[key]]
		g.Rules, g.Size = append(g.Rules, i), max(g.Size, 1<<bits.Len(uint(r.Once-1)))
	}
	return groups
}

// Leaders maps each rule of a group to the group's first, in all of a plan's switches.
func Leaders(p *plan.Plan) map[*plan.Rule]*plan.Rule {
	leaders := map[*plan.Rule]*plan.Rule{}
	for _, s := range p.Switches {
		for _, g := range Groups(s.Rules) {
			for _, i := range g.Rules {
				leaders[&s.Rules[i]] = &s.Rules[g.Rules[0]]
			}
		}
	}
	return leaders
}
