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

// classic is the paper's quickest protocol that agrees before it executes.
func classic(f int) topology.Protocol {
	if f == 1 {
		return topology.OM
	}
	return topology.TC
}

func igorSchedulability(ctx context.Context, s settings) (*result, error) {
	r := &result{}
	shares := r.shares("igor-schedulability")
	capacity := r.figure("igor-capacity", "utilisation of each core", "mean remaining capacity")
	for i, published := range [][2]string{{"1.88×", "1.1–20%"}, {"3.22×", "3.3–38%"}} {
		f := i + 1
		b, err := igorTestbed(f)
		if err != nil {
			return nil, err
		}
		loops, err := b.loops(ctx, classic(f), topology.IGOR)
		if err != nil {
			return nil, err
		}
		panel := fmt.Sprint("f=", f)
		strategies := []strategy{{classic(f), topology.IGOR}, {classic(f)}}
		curves := workload{loops, classic(f), paperSensors, false}.sweep(s, strategies...)
		for i, c := range curves {
			shares.addCurve(s, panel, strategies[i].String(), &c)
			for tenth, t := range c {
				if t.ours > 0 {
					capacity.add(panel, strategies[i].String(), utilisation(tenth), t.spare/float64(t.ours))
				}
			}
		}
		heuristic, ours := curves[0].over(&curves[1])
		what := fmt.Sprintf("%s %s over %s", panel, strategies[0], strategies[1])
		r.find(what+byHeuristic, times(heuristic), published[0])
		r.find(what+", our scheduler", times(ours), "")
		r.find(panel+" capacity lost to igor", capacityLost(&curves[0], &curves[1]), published[1])
	}
	return r, nil
}

// capacityLost ranges over the utilisations at which both fit a set and leave room.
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
