package switchcheck

import (
	"testing"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestASwitchMatchesItsPlanOnlyWithTheSameGate(t *testing.T) {
	gates := []plan.Gate{
		{}, {Period: 9, To: 2, Frames: 1}, {Period: 9, To: 3, Frames: 1}, {Period: 9, To: 2, Frames: 2},
	}
	for i := range gates {
		planned := plan.Switch{Rules: []plan.Rule{{In: 1, VL: 1}}}
		if i > 0 {
			planned.Rules[0].Gate = &gates[i]
		}
		for j, running := range gates {
			status := dataplane.Status{
				Ports: []dataplane.PortStatus{{Port: 1}}, Rules: []dataplane.RuleCount{{In: 1, VL: 1, Gate: running}},
			}
			if got := MatchesPlan(status, planned); got != (i == j) {
				t.Errorf("planned %+v, running %+v: match is %t", gates[i], running, got)
			}
		}
	}
}
