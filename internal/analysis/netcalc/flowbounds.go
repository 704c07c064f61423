package netcalc

import (
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// FlowBounds are those of xtplan's own switch, by flow and destination. An edited
// plan may defy analysis; its flows then have none.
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
