package lab

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestUnlikePlanesRunOnRealSwitches(t *testing.T) {
	testenv.NeedRoot(t)
	topo, err := topology.Parse("mixed.yaml", []byte(scenario.MixedPlanes))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := runAndCheck(t, Config{Plan: p, Mode: dataplane.XDP}, "r1:lie", "pod@B:down:10-19", "aft@A:down:35-44")
	wantPass(t, r, dataplane.XDP)
	if !strings.Contains(fmt.Sprint(r.Unchecked), "loop: a3, in ") {
		t.Errorf("the report does not say that a3 was cut off: %q", r.Unchecked)
	}
	for _, f := range r.Flows {
		if 2*f.Lost >= f.Sent {
			t.Errorf("flow %s lost %d of %d frames to %s", f.Name, f.Lost, f.Sent, f.To)
		}
	}
}
