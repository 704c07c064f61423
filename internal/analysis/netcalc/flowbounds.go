package netcalc

import (
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// FlowBounds returns the delay bounds by flow and destination. It leaves out unbounded
// flows, and returns nil if the plan cannot be analysed.
func FlowBounds(p *plan.Plan, opts Options) map[[2]string]time.Duration {
	if len(p.Topology.Flows) == 0 {
		return nil
	}
	n, _, err := solved(p, opts)
	if err != nil {
		return nil
	}
	bounds := map[[2]string]time.Duration{}
	for _, row := range n.flowBounds(p) {
		if row.Bound != Unbounded {
			bounds[[2]string{row.Name, row.To}] = row.Bound
		}
	}
	return bounds
}
