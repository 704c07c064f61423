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

// roundBoundsWith returns the delay bounds of all rounds when only the given services run, and
// each of their nodes sends as much as its policer admits. The tasks' rounds come first. It
// returns nil for tables that loop or lose frames, which verify rejects.
func roundBoundsWith(p *plan.Plan, services []servicespec.Service) []netcalc.Round {
	kept, part := servicespec.ByLabel(services), *p
	part.Channels = slices.DeleteFunc(slices.Clone(p.Channels), func(c plan.Channel) bool {
		return c.Pipe != "" && kept[c.Pipe].Pipe == nil
	})
	result, err := netcalc.Analyze(&part, netcalc.Options{FIFO: true, Senders: netcalc.ServicesBabble})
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

func overrunOf(r netcalc.Round) time.Duration {
	return max(r.Send-r.SendAllowed, r.Transit-r.TransitAllowed)
}

func unbounded(r netcalc.Round) bool {
	return r.Send == netcalc.Unbounded || r.Transit == netcalc.Unbounded
}

// jobProblems reports each window that job traffic could overrun if every node of every job
// sends as much as its policer admits. It skips the windows that are not proved even without
// services; 'xtplan analyze' shows those.
func jobProblems(p *plan.Plan) (problems []string) {
	if len(p.Topology.Jobs) == 0 {
		return nil
	}
	alone, whose := roundBoundsWith(p, nil), "the jobs'"
	withManagers := alone
	if p.Topology.Managers != nil {
		withManagers = roundBoundsWith(p, managersServices(p))
		whose = "the jobs' and the managers'"
	}
	for i, r := range roundBoundsWith(p, servicespec.Services(p.Topology)) {
		remedy := "lower the jobs' rate, or raise the network's rate or delays"
		if i < len(withManagers) && !withManagers[i].Holds() {
			remedy = "the managers' traffic alone is too much, so raise the network's rate or delays"
		}
		switch {
		case r.Holds():
		case unbounded(r):
			return append(problems, "in the worst case, "+whose+" traffic leaves some queues with no bound; "+
				"lower the jobs' rate, or raise the network's")
		case i >= len(alone):
			problems = append(problems,
				fmt.Sprintf("%s: in the worst case, %s traffic may delay its agreement by %s too long; %s",
					r.Task, whose, units.Duration(overrunOf(r)), remedy))
		case alone[i].Holds():
			problems = append(problems,
				fmt.Sprintf("task %q: in the worst case, %s traffic may delay its %s round by %s too long; %s",
					r.Task, whose, r.Name, units.Duration(overrunOf(r)), remedy))
		}
	}
	return problems
}

// managerWarnings reports the first window of a task that is proved without the managers'
// traffic, but not with it. If there are jobs, jobProblems reports such a window instead.
func managerWarnings(p *plan.Plan) []string {
	if p.Topology.Managers == nil || len(p.Topology.Jobs) > 0 {
		return nil
	}
	alone := roundBoundsWith(p, nil)
	with := roundBoundsWith(p, managersServices(p))
	for i, r := range with[:min(len(alone), len(with))] {
		if alone[i].Holds() && !r.Holds() {
			return []string{fmt.Sprintf(
				"task %q: in the worst case, the managers' traffic may delay its %s round for too long; "+
					"raise the network's rate or delays, and see 'xtplan analyze'", r.Task, r.Name)}
		}
	}
	return nil
}
