package planner

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// roundsBeside bounds the rounds when only these services run, and every one of their
// nodes sends all that its switch lets in. The tasks' rounds come first. It gives
// nil for tables that loop or lose frames, which fail verify.
func roundsBeside(p *plan.Plan, services []servicespec.Service) []netcalc.Round {
	kept, part := servicespec.ByLabel(services), *p
	part.Channels = slices.DeleteFunc(slices.Clone(p.Channels), func(c plan.Channel) bool {
		return c.Pipe != "" && kept[c.Pipe].Pipe == nil
	})
	result, err := netcalc.Analyze(&part, netcalc.Options{FIFO: true, BabbleServices: true})
	if err != nil {
		return nil
	}
	return result.Rounds
}

func managersServices(p *plan.Plan) []servicespec.Service {
	noJobs := *p.Topology
	noJobs.Jobs = nil
	return servicespec.Services(&noJobs)
}

func excess(r netcalc.Round) time.Duration {
	return max(r.Send-r.SendAllowed, r.Transit-r.TransitAllowed)
}

func unbounded(r netcalc.Round) bool {
	return r.Send == netcalc.Unbounded || r.Transit == netcalc.Unbounded
}

// jobProblems proves that jobs cannot cost a task its windows, even if every one of
// their nodes sends all that its switch lets in. A window that is not proved without
// any service is for 'xtplan analyze' to show.
func jobProblems(p *plan.Plan) (problems []string) {
	if len(p.Topology.Jobs) == 0 {
		return nil
	}
	alone, whose := roundsBeside(p, nil), "the jobs'"
	withManagers := alone
	if p.Topology.Managers != nil {
		withManagers = roundsBeside(p, managersServices(p))
		whose = "the jobs' and the managers'"
	}
	for i, r := range roundsBeside(p, servicespec.Services(p.Topology)) {
		remedy := "lower the jobs' rate, or raise the network's rate or delays"
		if i < len(withManagers) && !withManagers[i].Holds() {
			remedy = "the managers' alone is too much, so raise the network's rate or delays"
		}
		switch {
		case r.Holds():
		case unbounded(r):
			return append(problems, "at its most, "+whose+" traffic leaves some queues with no bound; "+
				"lower the jobs' rate, or raise the network's")
		case i >= len(alone):
			problems = append(problems,
				fmt.Sprintf("%s: at its most, %s traffic may hold up its agreement by %s too long; %s",
					r.Task, whose, units.Duration(excess(r)), remedy))
		case alone[i].Holds():
			problems = append(problems,
				fmt.Sprintf("task %q: at its most, %s traffic may hold up its %s round by %s too long; %s",
					r.Task, whose, r.Name, units.Duration(excess(r)), remedy))
		}
	}
	return problems
}

// managerWarnings names the first window of a task that only the managers' traffic
// keeps from being proved. Beside jobs, jobProblems refuses such a plan.
func managerWarnings(p *plan.Plan) []string {
	if p.Topology.Managers == nil || len(p.Topology.Jobs) > 0 {
		return nil
	}
	alone := roundsBeside(p, nil)
	with := roundsBeside(p, managersServices(p))
	for i, r := range with[:min(len(alone), len(with))] {
		if alone[i].Holds() && !r.Holds() {
			return []string{fmt.Sprintf("task %q: at its most, the managers' traffic may hold up its %s round "+
				"for too long; "+
				"raise the network's rate or delays, and see 'xtplan analyze'", r.Task, r.Name)}
		}
	}
	return nil
}
