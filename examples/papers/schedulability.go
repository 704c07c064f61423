package main

import (
	"context"
	"fmt"

	"github.com/xtplan/xtplan/planner/topology"
)

func init() {
	register("schedulability", "task sets that each protocol can run, on one core and three (CrossTalk, Figure 11)",
		schedulability)
}

func schedulability(ctx context.Context, s settings) (*result, error) {
	loops := map[tolerance][]loop{}
	for _, t := range tolerances {
		var err error
		if loops[t], err = placedLoops(ctx, s, t); err != nil {
			return nil, err
		}
	}
	r := &result{}
	for _, c := range []struct {
		cores     int
		rival     strategy
		published string
	}{{1, strategy{topology.SM}, "2.37–3.12×"}, {3, strategy{topology.SM, topology.IGOR}, "2.13–4.24×"}} {
		fig := r.shares(fmt.Sprint("schedulability-", c.cores))
		strategies := []strategy{{topology.CrossTalk}, c.rival, {topology.NoBFT}}
		// by f
		heuristic := map[int][]float64{}
		ours := map[int][]float64{}
		for _, t := range tolerances {
			curves := workload{loops[t], topology.NoBFT, c.cores, true}.sweep(s, strategies...)
			for i := range curves {
				fig.addCurve(s, t.String()+", "+coreNames[c.cores], strategies[i].String(), &curves[i])
			}
			h, o := curves[0].over(&curves[1])
			heuristic[t.f] = append(heuristic[t.f], h)
			ours[t.f] = append(ours[t.f], o)
		}
		for f := 1; f <= 2; f++ {
			what := fmt.Sprintf("crosstalk over %s, %s, f=%d", c.rival, coreNames[c.cores], f)
			r.find(what+byHeuristic, times(heuristic[f]...), c.published+" for both f")
			r.find(what+", our scheduler", times(ours[f]...), "")
		}
	}
	const panel = "f=1 g=1, three cores"
	for _, c := range [][2]string{{"crosstalk", "88%"}, {"sm+igor", "1%"}} {
		share := r.figures[1].ys(panel, c[0]+byHeuristic)[tenths-1]
		r.find(c[0]+" at full load, "+panel+byHeuristic, fmt.Sprintf("%.0f%%", 100*share), c[1])
	}
	return r, nil
}

// placedLoops takes the first third of the latency experiment's placements.
func placedLoops(ctx context.Context, s settings, t tolerance) (all []loop, err error) {
	for graph, name := range graphs {
		rng := s.random(graph, t.f)
		for range s.placements / 3 {
			b, err := crossTalkTestbed(name, t, rng)
			if err != nil {
				return nil, err
			}
			loops, err := b.loops(ctx, crossTalkProtocols...)
			if err != nil {
				return nil, err
			}
			all = append(all, loops...)
		}
	}
	return all, nil
}
