package planner_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
)

var unlikeSeeds = flag.Uint64("unlike-seeds", 500, "how many random networks with unlike planes to place")

func TestPlacementOnUnlikePlanesMatchesBruteForce(t *testing.T) {
	costly := 0
	for seed := range *unlikeSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			text := scenario.RandomUnlikeDesign(seed)
			topo := parse(t, text)
			p := route(t, topo, planner.Options{})
			got := figures{worst: int64(p.WorstLatency), positions: len(p.Positions)}
			for _, c := range p.Channels {
				if c.Kind == plan.Agreement {
					got.sum += int64(c.Latency)
				}
			}
			tracer := newCopyTracer(topo)
			if want := tracer.best(); got != want {
				t.Fatalf("the placement achieves %+v, and the best %+v\n%s", got, want, text)
			}
			if !p.Optimal {
				t.Errorf("the best placement is not called optimal: its lower bound is %s", p.LowerBound)
			}
			tracer.ignorePort = true
			portsCost := tracer.best().worst < got.worst
			warned := slices.ContainsFunc(planner.Warnings(p), func(w string) bool {
				return strings.Contains(w, "a lack of ports costs latency")
			})
			if warned != portsCost {
				t.Errorf("more ports would lower the latency: %v; the planner says so: %v", portsCost, warned)
			} else if warned {
				costly++
			}
		})
	}
	t.Logf("a lack of ports cost latency in %d of %d networks", costly, *unlikeSeeds)
}
