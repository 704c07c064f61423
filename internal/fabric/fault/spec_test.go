package fault

import (
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

var smallPlan = &plan.Plan{
	Topology: &topology.Topology{
		Nodes:   []topology.Node{{Name: "imu1", Position: "fwd"}},
		Network: topology.Network{Planes: 1, Switches: []string{"fwd", "mid"}},
	},
	Switches: []plan.Switch{
		{Name: "fwd@A", Ports: []plan.Port{{Port: 1, Peer: "imu1"}, {Port: 2, Peer: "mid@A"}}},
		{Name: "mid@A", Ports: []plan.Port{{Port: 1, Peer: "fwd@A"}}},
	},
}

func TestValidFaultsAreParsed(t *testing.T) {
	for text, want := range map[string]Spec{
		"imu1:lie":           {"imu1", Lie, 0, record.Forever},
		"imu1:Crash:5-9":     {"imu1", Crash, 5, 9},
		"fwd@A:omit:5":       {"fwd@A", Omit, 5, 5},
		"mid@A+fwd@A:down":   {"mid@A+fwd@A", Down, 0, record.Forever},
		"imu1+fwd@A:down:7-": {"imu1+fwd@A", Down, 7, record.Forever},
	} {
		if got, err := Parse(text, smallPlan); err != nil || got != want {
			t.Errorf("%s gave %v, %v", text, got, err)
		}
	}
}

func TestBadFaultsNameTheCause(t *testing.T) {
	for text, cause := range map[string]string{
		"imu1":             "NAME:KIND",
		"imu2:lie":         `did you mean "imu1"`,
		"fwd:down":         "such as fwd@A",
		"imu1:omit":        `a node has no fault "omit"`,
		"fwd@A+mid@A:omit": `a cable has no fault "omit"`,
		"imu1+mid@A:down":  "no cable joins",
		"fwd@A+fwd@A:down": "no cable joins",
		"imu1:lie:9-5":     "not a range",
		"imu1:lie:-5":      "not a range",
	} {
		if _, err := Parse(text, smallPlan); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s gave %v, want %q", text, err, cause)
		}
	}
}

func FuzzAParsedFaultHasAValidRange(f *testing.F) {
	testenv.Seed(f, "imu1:lie:1-2")
	testenv.Seed(f, "fwd@A+mid@A:down:9223372036854775807")
	f.Fuzz(func(t *testing.T, text string) {
		spec, err := Parse(text, smallPlan)
		if err != nil {
			return
		}
		run := record.Run{Start: 1e18, Cycles: 100, Tasks: []record.Task{{Task: plan.Task{Period: 1e7}}}}
		Schedule(&run, []Spec{spec})
		if got := run.Faults[0]; got.From < 0 || got.To < got.From || got.Recovered < got.To {
			t.Fatalf("want 0 <= From <= To <= Recovered, got %+v", got)
		}
	})
}
