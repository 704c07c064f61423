package main

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func init() {
	register("scheduler", "xtplan's scheduler against the papers' heuristic, ignoring deadlines", scheduler)
}

func scheduler(ctx context.Context, s settings) (*result, error) {
	b, err := igorTestbed(1)
	if err != nil {
		return nil, err
	}
	loops, err := b.loops(ctx, topology.NoRep)
	if err != nil {
		return nil, err
	}
	r := &result{}
	fig := r.schedulabilityFigure("scheduler")
	for _, feasible := range []bool{false, true} {
		for _, cores := range []int{1, 3} {
			panel := coreNames[cores] + map[bool]string{false: ", any sets", true: ", feasible sets"}[feasible]
			c, lost := workload{loops, topology.NoRep, cores, feasible}.compareSchedulers(s)
			if lost > 0 {
				return nil, fmt.Errorf(
					"%s: the heuristic fits %d that the scheduler does not, which is a bug in xtplan", panel, lost)
			}
			fig.addCurve(s, panel, "xtplan", c)
			heuristic, ours := c.total()
			r.addFinding(panel, fmt.Sprintf("%.0f of %d; heuristic %.0f; %.1f%% more, none lost",
				ours, tenths*s.sets, heuristic, 100*(ours/heuristic-1)), "")
		}
	}
	return r, nil
}

// compareSchedulers runs the heuristic and xtplan's scheduler on every task set. It also
// counts the sets that only the heuristic can schedule.
func (w workload) compareSchedulers(s settings) (*curve, int64) {
	var c curve
	var lost atomic.Int64
	forEachUtilisation(func(tenth int) {
		rng := s.random(w.cores, tenth)
		for range s.sets {
			var tasks []plan.Task
			for _, t := range w.drawSet(rng, tenth) {
				tasks = append(tasks, t.withProtocol(w.base))
			}
			heuristic := w.schedulable(tasks, true)
			ours := w.schedulable(tasks, false)
			if heuristic {
				c[tenth-1].heuristic++
			}
			if ours {
				c[tenth-1].ours++
			} else if heuristic {
				lost.Add(1)
			}
		}
	})
	return &c, lost.Load()
}
