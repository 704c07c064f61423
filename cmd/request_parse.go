package cmd

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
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
		if spec.Plan != nil {
			if _, _, err := verifySuccessor(c, p, spec.Plan); err != nil {
				return nil, err
			}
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
		p, _, err = routeAndVerify(c, topo, planner.DefaultStepLimit)
	}
	spec.Plan = p
	if err == nil {
		_, err = spec.PackPlan(running)
	}
	return err
}

// verifySuccessor verifies what an install would put in force, which is the running timeline
// with the routes of wanted. It warns if that plan's timing is not proved. Any other failure
// is left to the managers, who give it as their reason.
func verifySuccessor(c *cobra.Command, running, wanted *plan.Plan) (*plan.Plan, verify.Result, error) {
	next, err := transition.Successor(running, wanted)
	if err != nil {
		return nil, verify.Result{}, err
	}
	proof, err := verifyWithProgress(c, next)
	if err == nil && proof.Timing != verify.Proved && (proof.Err() == nil || proof.Timing == verify.Violated) {
		note(c, "warning: on the routes to install, %s", timingLine(proof))
		warnAboutWorstProblem(c, proof)
	}
	warnAboutNewLimits(c, running, proof.Tolerance)
	return next, proof, err
}

// warnAboutNewLimits names each limit on a task's tolerance that the running plan's routes do not have.
// The managers accept such routes, since they may be the only way around a broken switch.
func warnAboutNewLimits(c *cobra.Command, running *plan.Plan, next []verify.Tolerance) {
	if !slices.ContainsFunc(next, func(t verify.Tolerance) bool { return len(t.Limits) > 0 }) {
		return
	}
	for i, before := range verify.Plan(running).Tolerance {
		for _, limit := range next[i].Limits {
			if !slices.Contains(before.Limits, limit) {
				note(c, "warning: on the routes to install, task %q has a new limit: %s", before.Name, limit)
			}
		}
	}
}
