package verify

import (
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// checkAgeLimits checks that a gated channel has an age limit behind each cross-link, and that no limit
// drops a frame that a replica would accept. Such a frame has a stamp from the start of the acceptance
// window on, and arrives by the end of the receive window. It passes the rule before that, on a clock
// that is at most clock_skew ahead.
func (v *verifier) checkAgeLimits() {
	for _, c := range v.routes {
		for _, r := range c.rules {
			if r.MaxAge == 0 {
				from := r.at.cables[r.In].peerSwitch
				if c.entry.Gate != nil && from != nil && from.plane != r.at.plane {
					v.fail(Gates, "%s has no age limit, so a backlog of %s could cross from a stalled plane", r, c)
				}
				continue
			}
			task := v.taskByName[c.Task]
			if c.Kind != plan.Agreement || task == nil || task.Rounds[0].Accept == nil || !c.entry.Stamp {
				v.fail(Gates, "%s limits the age of %s, but only a stamped agreement channel has one", r, c)
				continue
			}
			input := task.Rounds[0]
			if oldest := input.Receive.To - input.Accept.From + v.plan.Topology.Network.ClockSkew; r.MaxAge < oldest {
				v.fail(Gates, "%s drops frames older than %s, but the replicas of task %q accept some that are %s old",
					r, units.Duration(r.MaxAge), task.Name, units.Duration(oldest))
			}
		}
	}
}
