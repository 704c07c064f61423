package lab

import (
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestNamesThatShareTheirFirst15BytesStayApart(t *testing.T) {
	testenv.NeedRoot(t)
	topo, err := topology.Parse("long.yaml", []byte(strings.ReplaceAll(`
tolerate: {nodes: 0, switches: 0}
network: {switches: [~fwd, ~aft], links: [[~fwd, ~aft]]}
nodes: {~gyro: ~fwd, ~computer: ~fwd, ~fin: ~aft}
tasks: [{name: roll, period: 50ms, wcet: 1ms, sensors: [~gyro], replicas: [~computer], actuators: [~fin]}]
`, "~", "service_module_starboard_")))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if n := buildNetwork(t, p); len(n.namespaces) != 5 {
		t.Fatalf("%d namespaces", len(n.namespaces))
	} else if err := n.probe(t.Context()); err != nil {
		t.Fatal(err)
	}
}
