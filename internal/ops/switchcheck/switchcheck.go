// Package switchcheck compares a running switch with its plan, and completes its configuration from it.
package switchcheck

import (
	"slices"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/planner/plan"
)

// MatchesPlan reports whether a running switch forwards exactly the planned VL ids to
// exactly the planned ports, with the planned gates and age limits. Ports that have no interface are ignored.
func MatchesPlan(s dataplane.Status, planned plan.Switch) bool {
	absent := func(port int) bool {
		return !slices.ContainsFunc(s.Ports, func(p dataplane.PortStatus) bool { return p.Port == port })
	}
	want := map[[2]int]dataplane.RuleCount{}
	for _, r := range planned.Rules {
		if !absent(r.In) {
			rule := dataplane.RuleCount{Out: slices.DeleteFunc(slices.Sorted(slices.Values(r.Out)), absent)}
			rule.MaxAge = r.MaxAge
			if r.Gate != nil {
				rule.Gate = *r.Gate
			}
			want[[2]int{r.In, int(r.VL)}] = rule
		}
	}
	return len(want) == len(s.Rules) && !slices.ContainsFunc(s.Rules, func(r dataplane.RuleCount) bool {
		rule, ok := want[[2]int{r.In, int(r.VL)}]
		return !ok || !slices.Equal(rule.Out, r.Out) || rule.Gate != r.Gate || rule.MaxAge != r.MaxAge
	})
}

// WithQueues adds the priority queues that a plan asks for to the configuration of one
// of its switches, unless that is to run on XDP.
func WithQueues(cfg dataplane.Config, p *plan.Plan, name string) dataplane.Config {
	if cfg.Mode != dataplane.XDP {
		cfg.Priorities, cfg.QueueBytes = wire.PrioritiesByVL(p), wire.QueueBytes(p, name)
	}
	return cfg
}
