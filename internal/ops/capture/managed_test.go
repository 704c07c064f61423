package capture

import (
	"testing"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func managedPlan() *plan.Plan {
	return &plan.Plan{Topology: &topology.Topology{Managers: &topology.Managers{}}, Channels: []plan.Channel{
		{VL: 24, Task: `"é\`, Kind: plan.Agreement, Source: "imu1", Via: []string{"fwd", "aft"}},
		{VL: 9, Pipe: "managers/vote", Kind: "relayed", Source: "mgr1"},
	}}
}

func TestTheFirstPlanNamesPipesAndTheIDsOfEveryBank(t *testing.T) {
	channels := NewDecoder(managedPlan()).channels
	if c := channels[24+2*8+5]; c.Sender != "imu1" || c.Bank != 5 {
		t.Errorf("the last leg in bank 5 is %+v", c)
	}
	if got := channels[9].Name(); got != "managers/vote: relayed from mgr1" || len(channels) != 1+3*8 {
		t.Errorf("the pipe is %q, among %d ids", got, len(channels))
	}
}
