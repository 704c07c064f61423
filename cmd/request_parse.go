package cmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/planner/plan"
)

// parseRequests parses the --request flags of a run of p, and loads the plans that they name.
func parseRequests(c *cobra.Command, texts []string, p *plan.Plan) (specs []requester.Spec, err error) {
	for _, text := range texts {
		spec, err := requester.ParseSpec(text, p)
		if err == nil {
			err = loadPlanToInstall(c, &spec, p)
		}
		if err != nil {
			return nil, fmt.Errorf("--request %s: %w", text, err)
		}
		specs = append(specs, spec)
	}
	return specs, nil
}

// loadPlanToInstall sets spec.Plan for an install request, and checks that the plan can replace
// the running one. If the request names a topology, it is planned first.
func loadPlanToInstall(c *cobra.Command, spec *requester.Spec, running *plan.Plan) error {
	if spec.Verb != ledger.Install {
		return nil
	}
	topo, p, err := loadTopologyOrPlan(spec.Target)
	if err == nil && p == nil {
		p, err = routeTopology(c, topo)
	}
	spec.Plan = p
	if err == nil {
		_, err = spec.PackPlan(running)
	}
	return err
}
