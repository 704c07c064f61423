package planner

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/planner/analysis"
	"github.com/xtplan/xtplan/internal/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// jobProblems proves that jobs cannot cost a task its windows, even if every one of
// their nodes sends all that its switch lets in. A window that is not proved without
// them is for 'xtplan analyze' to show.
func jobProblems(p *plan.Plan) (problems []string) {
	if len(p.Topology.Jobs) == 0 {
		return nil
	}
	with, err := analysis.Analyze(p, analysis.Options{FIFO: true, BabbleServices: true})
	if err != nil {
		return nil // tables that loop or lose frames fail verify
	}
	alone := *p
	alone.Channels = slices.DeleteFunc(slices.Clone(p.Channels), func(c plan.Channel) bool { return c.Pipe != "" })
	without, err := analysis.Analyze(&alone, analysis.Options{FIFO: true})
	if err != nil {
		return nil
	}
	const remedy = "lower the jobs' rate, or raise the network's rate or delays"
	for i, r := range with.Rounds {
		ofTask := i < len(without.Rounds) // those of services come last
		switch excess := max(r.Send-r.SendAllowed, r.Transit-r.TransitAllowed); {
		case r.Holds():
		case r.Send == analysis.Unbounded || r.Transit == analysis.Unbounded:
			return append(problems, "with the jobs' traffic, some queues have no bound; "+remedy)
		case !ofTask:
			problems = append(problems, fmt.Sprintf("%s: queues may hold up its agreement by %s too long; %s", r.Task, units.Duration(excess), remedy))
		case without.Rounds[i].Holds():
			problems = append(problems, fmt.Sprintf("task %q: the jobs' traffic may hold up its %s round by %s too long; %s",
				r.Task, r.Name, units.Duration(excess), remedy))
		}
	}
	return problems
}
