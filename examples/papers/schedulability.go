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
	loops := map[tolerance][]controlLoop{}
	for _, t := range tolerances {
		var err error
		if loops[t], err = placedLoops(ctx, s, t); err != nil {
			return nil, err
		}
	}
	r := &result{}
	for _, c := range []struct {
		cores     int
		baseline  strategy
		published string
	}{{1, strategy{topology.SM}, "2.37–3.12×"}, {3, strategy{topology.SM, topology.IGOR}, "2.13–4.24×"}} {
		fig := r.schedulabilityFigure(fmt.Sprint("schedulability-", c.cores))
		strategies := []strategy{{topology.CrossTalk}, c.baseline, {topology.NoBFT}}
		// These hold the ratios of schedulable sets, by f.
		heuristic := map[int][]float64{}
		ours := map[int][]float64{}
		for _, t := range tolerances {
			curves := workload{loops[t], topology.NoBFT, c.cores, true}.sweep(s, strategies...)
			for i := range curves {
				fig.addCurve(s, t.String()+", "+coreNames[c.cores], strategies[i].String(), &curves[i])
			}
			h, o := curves[0].ratioTo(&curves[1])
			heuristic[t.f] = append(heuristic[t.f], h)
			ours[t.f] = append(ours[t.f], o)
		}
		for f := 1; f <= 2; f++ {
			what := fmt.Sprintf("crosstalk over %s, %s, f=%d", c.baseline, coreNames[c.cores], f)
			r.addFinding(what+heuristicSuffix, formatRatios(heuristic[f]...), c.published+" for both f")
			r.addFinding(what+", our scheduler", formatRatios(ours[f]...), "")
		}
	}
	const panel = "f=1 g=1, three cores"
	for _, c := range [][2]string{{"crosstalk", "88%"}, {"sm+igor", "1%"}} {
		share := r.figures[1].ys(panel, c[0]+heuristicSuffix)[tenths-1]
		r.addFinding(c[0]+" at full load, "+panel+heuristicSuffix, fmt.Sprintf("%.0f%%", 100*share), c[1])
	}
	return r, nil
}

// placedLoops plans control loops on the first third of the latency experiment's placements.
func placedLoops(ctx context.Context, s settings, t tolerance) (all []controlLoop, err error) {
	for graph, name := range networkNames {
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
