package transition

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
)

// Banked is a plan and the bank of ids that its tasks are to use. The ids in the plan itself are of bank 0.
type Banked struct {
	*plan.Plan
	Bank int
}

// Union returns live with the task channels and task rules of the other plans added,
// each plan's ids moved to its bank.
func Union(live Banked, others ...Banked) *plan.Plan {
	u := withoutTaskRules(live.Plan)
	u.Channels = slices.DeleteFunc(u.Channels, func(c plan.Channel) bool { return c.Task != "" })
	for _, b := range append([]Banked{live}, others...) {
		taskGroups := taskIDGroups(b.Plan)
		for _, c := range b.Channels {
			if c.Task != "" {
				c.VL, c.DeliveredVL = b.idInBank(c.VL), b.idInBank(c.DeliveredVL)
				u.Channels = append(u.Channels, c)
			}
		}
		for i, sw := range b.Switches {
			for _, r := range sw.Rules {
				if taskGroups[r.VL/servicespec.Banks] {
					r.VL, r.SetVL = b.idInBank(r.VL), b.idInBank(r.SetVL)
					u.Switches[i].Rules = append(u.Switches[i].Rules, r)
				}
			}
		}
	}
	return normalize(u)
}

func (b Banked) idInBank(id uint16) uint16 {
	if id == 0 {
		return 0
	}
	return id + uint16(b.Bank)
}

// WithoutEntryRules returns a switch's rules except the entry rules of the given nodes.
// Rules further along a route stay, because dropping frames there would be an omission fault.
func WithoutEntryRules(sw *plan.Switch, nodes []string) []plan.Rule {
	return slices.DeleteFunc(slices.Clone(sw.Rules), func(r plan.Rule) bool {
		return slices.ContainsFunc(sw.Ports, func(p plan.Port) bool {
			return p.Port == r.In && slices.Contains(nodes, p.Peer)
		})
	})
}
