package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/planner/topology"
)

func init() {
	register("igor-schedulability", "task sets that IGOR adds, and the capacity that remains (IGOR, Figures 5 and 6)",
		igorSchedulability)
}

// bestAgreeFirst returns the paper's fastest protocol that agrees before it executes, for f faults.
func bestAgreeFirst(f int) topology.Protocol {
	if f == 1 {
		return topology.OM
	}
	return topology.TC
}

func igorSchedulability(ctx context.Context, s settings) (*result, error) {
	r := &result{}
	shares := r.schedulabilityFigure("igor-schedulability")
	capacity := r.figure("igor-capacity", "utilisation of each core", "mean remaining capacity")
	for i, published := range [][2]string{{"1.88×", "1.1–20%"}, {"3.22×", "3.3–38%"}} {
		f := i + 1
		b, err := igorTestbed(f)
		if err != nil {
			return nil, err
		}
		loops, err := b.loops(ctx, bestAgreeFirst(f), topology.IGOR)
		if err != nil {
			return nil, err
		}
		panel := fmt.Sprint("f=", f)
		strategies := []strategy{{bestAgreeFirst(f), topology.IGOR}, {bestAgreeFirst(f)}}
		curves := workload{loops, bestAgreeFirst(f), paperSensors, false}.sweep(s, strategies...)
		for i, c := range curves {
			shares.addCurve(s, panel, strategies[i].String(), &c)
			for tenth, t := range c {
				if t.ours > 0 {
					capacity.add(panel, strategies[i].String(), utilisation(tenth), t.spare/float64(t.ours))
				}
			}
		}
		heuristic, ours := curves[0].ratioTo(&curves[1])
		what := fmt.Sprintf("%s %s over %s", panel, strategies[0], strategies[1])
		r.addFinding(what+heuristicSuffix, formatRatios(heuristic), published[0])
		r.addFinding(what+", our scheduler", formatRatios(ours), "")
		r.addFinding(panel+" capacity lost to igor", capacityLost(&curves[0], &curves[1]), published[1])
	}
	return r, nil
}

// capacityLost returns the range of spare capacity that IGOR costs, in percent. It covers
// the utilisations below 100% at which both curves have a schedulable set.
func capacityLost(with, without *curve) string {
	var percent []float64
	for i := range tenths - 1 {
		if a, b := with[i], without[i]; a.ours > 0 && b.ours > 0 {
			percent = append(percent, 100*(1-a.spare/float64(a.ours)/(b.spare/float64(b.ours))))
		}
	}
	if percent == nil {
		return "too few samples"
	}
	return fmt.Sprintf("%.1f–%.1f%%", slices.Min(percent), slices.Max(percent))
}
