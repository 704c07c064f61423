package transition

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
)

// Banked is a plan whose tasks are to use one bank of ids. The plan itself uses bank 0.
type Banked struct {
	*plan.Plan
	Bank int
}

// Union gives the tables of live, with the tasks' channels and rules of the others
// beside them.
func Union(live Banked, others ...Banked) *plan.Plan {
	u := lasting(live.Plan)
	u.Channels = slices.DeleteFunc(u.Channels, func(c plan.Channel) bool { return c.Task != "" })
	for _, b := range append([]Banked{live}, others...) {
		moving := taskIDs(b.Plan)
		for _, c := range b.Channels {
			if c.Task != "" {
				c.VL, c.DeliveredVL = b.shift(c.VL), b.shift(c.DeliveredVL)
				u.Channels = append(u.Channels, c)
			}
		}
		for i, sw := range b.Switches {
			for _, r := range sw.Rules {
				if moving[r.VL/servicespec.Banks] {
					r.VL, r.SetVL = b.shift(r.VL), b.shift(r.SetVL)
					u.Switches[i].Rules = append(u.Switches[i].Rules, r)
				}
			}
		}
	}
	return finish(u)
}

func (b Banked) shift(id uint16) uint16 {
	if id == 0 {
		return 0
	}
	return id + uint16(b.Bank)
}

// Without gives a switch's rules but for those by which some nodes' frames enter.
// Rules further in stay: to drop there would be an omission fault.
func Without(sw *plan.Switch, nodes []string) []plan.Rule {
	return slices.DeleteFunc(slices.Clone(sw.Rules), func(r plan.Rule) bool {
		return slices.ContainsFunc(sw.Ports, func(p plan.Port) bool {
			return p.Port == r.In && slices.Contains(nodes, p.Peer)
		})
	})
}
