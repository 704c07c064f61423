package netcalc

import (
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// FlowBounds returns the delay bounds with xtplan's own FIFO switch, by flow and
// destination. It leaves out unbounded flows, and returns nil if the plan cannot be analysed.
func FlowBounds(p *plan.Plan) map[[2]string]time.Duration {
	if len(p.Topology.Flows) == 0 {
		return nil
	}
	result, err := Analyze(p, Options{FIFO: true})
	if err != nil {
		return nil
	}
	bounds := map[[2]string]time.Duration{}
	for _, row := range result.Flows {
		if row.Bound != Unbounded {
			bounds[[2]string{row.Name, row.To}] = row.Bound
		}
	}
	return bounds
}
