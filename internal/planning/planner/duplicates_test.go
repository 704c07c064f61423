package planner_test

import (
	"math"
	"testing"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestLoadAndAnalysisCountOneCopyOnEachPlaneWithDuplicatesDropped(t *testing.T) {
	for g, all := range map[int]int{1: 3, 2: 10, 3: 35} {
		for drop, copies := range map[bool]int{false: all, true: g + 1} {
			topo, err := scenario.Loop{Graph: "station", F: 1, G: g, Protocol: topology.CrossTalk, DropDuplicates: drop,
				Adjust: func(_ *topology.Topology, task *topology.Task) { task.NoRejoin = true }}.Topology()
			if err != nil {
				t.Fatal(err)
			}
			p := route(t, topo, planner.Options{})
			result, err := netcalc.Analyze(p, netcalc.Options{})
			if err != nil {
				t.Fatal(err)
			}
			// Each of 3 sensors sends on every plane.
			one := 100 * float64(3*(g+1)*8*fragment.CableBytes(200)) / topo.Tasks[0].Period.Seconds() / 100e6
			var loaded, analysed float64
			for _, l := range planner.Loads(p) {
				if l.To == "r1" {
					loaded += l.Percent / one
				}
			}
			for _, h := range result.Hops {
				if h.To == "r1" {
					analysed += h.Percent / one
				}
			}
			if math.Abs(loaded-float64(copies)) > 1e-6 || math.Abs(analysed-float64(copies)) > 1e-6 {
				t.Errorf("g=%d, dropping %t: %v and %v copies, want %d", g, drop, loaded, analysed, copies)
			}
		}
	}
}
