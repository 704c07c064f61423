package cmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/planner/plan"
)

// parseRequests reads each --request of a run of p, and the plans that they name.
func parseRequests(c *cobra.Command, texts []string, p *plan.Plan) (specs []requester.Spec, err error) {
	for _, text := range texts {
		spec, err := requester.ParseSpec(text, p)
		if err == nil {
			err = loadRoutes(c, &spec, p)
		}
		if err != nil {
			return nil, fmt.Errorf("--request %s: %w", text, err)
		}
		specs = append(specs, spec)
	}
	return specs, nil
}

// loadRoutes gives a request to install the plan that it names, or plans a topology.
func loadRoutes(c *cobra.Command, spec *requester.Spec, running *plan.Plan) error {
	if spec.Verb != ledger.Install {
		return nil
	}
	topo, p, err := loadTopologyOrPlan(spec.What)
	if err == nil && p == nil {
		p, err = routeTopology(c, topo)
	}
	if spec.Plan = p; err == nil {
		_, err = spec.Parcel(running)
	}
	return err
}
