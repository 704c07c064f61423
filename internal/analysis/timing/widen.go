package timing

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// TransitsForFaults finds the tasks' rounds whose receive windows are too narrow because of
// faulty senders. It returns, by task and round, the time that each must allow for the network.
func TransitsForFaults(p *plan.Plan) map[string]map[string]time.Duration {
	faulty, err := Bounds(p, netcalc.ToleratedFaults, Options{})
	if err != nil {
		return nil
	}
	tasks := taskIndexes(p)
	// A wider receive window helps only a round whose frames leave in time, and only if it can
	// end within the deadline.
	curable := func(r netcalc.Round) bool {
		if r.Index < 0 || r.Send > r.SendAllowed || r.Transit <= r.TransitAllowed {
			return false
		}
		task := &p.Tasks[tasks[r.Task]]
		return r.Transit-r.TransitAllowed < task.Period
	}
	if !slices.ContainsFunc(faulty.Rounds, curable) {
		return nil
	}
	j := newJudge(p, Options{})
	misses := j.findMisses(faulty)
	correct, err := Bounds(p, netcalc.ServicesBabble, Options{})
	if err != nil {
		return nil
	}
	needed := map[string]map[string]time.Duration{}
	for i, r := range faulty.Rounds {
		if curable(r) && (correct.Rounds[i].Holds() || misses[i] != nil && misses[i].Burst) {
			if needed[r.Task] == nil {
				needed[r.Task] = map[string]time.Duration{}
			}
			needed[r.Task][r.Name] = units.RoundUp(r.Transit)
		}
	}
	return needed
}
