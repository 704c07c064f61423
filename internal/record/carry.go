package record

import (
	"time"

	"github.com/xtplan/xtplan/internal/planner/analysis"
	"github.com/xtplan/xtplan/planner/plan"
)

// Carry adds the plan's flows to the run, each bag that many times as long.
func (r *Run) Carry(p *plan.Plan, thinning int) {
	if len(p.Topology.Flows) == 0 {
		return
	}
	// An edited plan may defy analysis. Its flows still run, with no bound beside them.
	bounds := map[[2]string]time.Duration{}
	if result, err := analysis.Analyze(p, analysis.Options{FIFO: true}); err == nil {
		for _, row := range result.Flows {
			if row.Bound != analysis.Unbounded {
				bounds[[2]string{row.Name, row.To}] = row.Bound
			}
		}
	}
	for _, f := range p.Topology.Flows {
		flow := Flow{Name: f.Name, From: f.From, To: f.To, BAG: f.BAG * time.Duration(thinning), PlannedBAG: f.BAG}
		for _, to := range f.To {
			flow.Bounds = append(flow.Bounds, bounds[[2]string{f.Name, to}])
		}
		r.Flows = append(r.Flows, flow)
	}
}
