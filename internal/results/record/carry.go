package record

import (
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// Carry adds the plan's flows to the run, each bag that many times as long. The bounds
// are by flow and destination.
func (r *Run) Carry(p *plan.Plan, thinning int, bounds map[[2]string]time.Duration) {
	for _, f := range p.Topology.Flows {
		flow := Flow{Name: f.Name, From: f.From, To: f.To, BAG: f.BAG * time.Duration(thinning), PlannedBAG: f.BAG}
		for _, to := range f.To {
			flow.Bounds = append(flow.Bounds, bounds[[2]string{f.Name, to}])
		}
		r.Flows = append(r.Flows, flow)
	}
}
