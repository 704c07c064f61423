package transition_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// managed plans a network with a flow whose frames take 246 us, and whose bound is 308 us.
func managed(t *testing.T, deadline string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("t", fmt.Appendf(nil, `
tolerate: {switches: 0}
network: {switches: [hub]}
nodes: {a: hub, b: hub, c: hub, cam: hub, screen: hub}
flows: [{name: video, from: cam, to: [screen], bag: 1ms, jitter: 500us, deadline: %s}]
tasks: [{name: loop, period: 25ms, wcet: 1ms, sensors: [a, b, c], replicas: [a, b, c], actuators: [a, b, c]}]
managers: {nodes: [a, b, c], requesters: [a, b, c]}`, deadline))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestManagersRefuseViolatedTimingWithTheReason(t *testing.T) {
	p := managed(t, "200us")
	err := transition.Check(p, p, p)
	if want := `its timing is violated: flow "video" misses its deadline`; !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestManagersAcceptTimingThatIsMerelyNotProved(t *testing.T) {
	p := managed(t, "280us")
	if err := transition.Check(p, p, p); err != nil {
		t.Error(err)
	}
}

func TestAPlanCannotPassByRelaxingAFlowsDeadline(t *testing.T) {
	running := managed(t, "200us")
	err := transition.Check(running, running, managed(t, "1ms"))
	if want := "flows are not the running plan's"; !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}
