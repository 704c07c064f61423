package main

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func init() {
	register("scheduler", "xtplan's scheduler against the papers' heuristic, deadlines aside", scheduler)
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
	fig := r.shares("scheduler")
	for _, feasible := range []bool{false, true} {
		for _, cores := range []int{1, 3} {
			panel := coreNames[cores] + map[bool]string{false: ", any sets", true: ", feasible sets"}[feasible]
			c, lost := workload{loops, topology.NoRep, cores, feasible}.contest(s)
			if lost > 0 {
				return nil, fmt.Errorf("%s: the heuristic fits %d that the scheduler does not, which is a "+
					"bug in xtplan", panel, lost)
			}
			fig.addCurve(s, panel, "xtplan", c)
			heuristic, ours := c.total()
			r.find(panel, fmt.Sprintf("%.0f of %d; heuristic %.0f; %.1f%% more, none lost",
				ours, tenths*s.sets, heuristic, 100*(ours/heuristic-1)), "")
		}
	}
	return r, nil
}

// contest runs both on every set, and counts those that only the heuristic fits.
func (w workload) contest(s settings) (*curve, int64) {
	var c curve
	var lost atomic.Int64
	eachTenth(func(tenth int) {
		rng := s.random(w.cores, tenth)
		for range s.sets {
			var tasks []plan.Task
			for _, t := range w.draw(rng, tenth) {
				tasks = append(tasks, t.under(w.base))
			}
			heuristic := w.fits(tasks, true)
			ours := w.fits(tasks, false)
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
