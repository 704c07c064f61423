package verify_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

func (e editor) node(name string) *topology.Node {
	return &e.Topology.Nodes[slices.IndexFunc(e.Topology.Nodes, func(n topology.Node) bool { return n.Name == name })]
}

func TestEditsOfAPlanWithUnlikePlanesAreFound(t *testing.T) {
	if err := verify.Plan(route(t, scenario.MixedPlanes).Plan).Err(); err != nil {
		t.Fatalf("the plan fails before any edit: %v", err)
	}
	for _, c := range []struct {
		want string
		edit func(e editor)
	}{
		{`no switch is named "pod@A"`, func(e editor) { e.Switches = append(e.Switches, plan.Switch{Name: "pod@A"}) }},
		{`"s3" has no cable to plane A`, func(e editor) { e.channel("s3", "B").Plane = "A" }},
		{"the topology has no such link", func(e editor) { e.addCable("fwd@A", "aft@A") }},
		{"that node has no cable to plane B", func(e editor) { e.addPort("aft@B", 60, "a3") }},
		{"aft@B leads to r3, but that node is at mid", func(e editor) { e.addPort("aft@B", 60, "r3") }},
		{"pod, which has no switch on plane A", func(e editor) { e.Positions = append(e.Positions, "pod") }},
		{"the last port of that switch is 10", func(e editor) {
			e.Topology.Network.Hardware["mid"] = topology.Switch{Ports: 10}
		}},
		{"the topology puts that cable on port 8", func(e editor) { e.node("s1").Ports[1] = 8 }},
		{"the topology puts that cable on port 12", func(e editor) { e.Topology.Network.Links[0].Ports[1] = 12 }},
		{"needs one agreement channel from s3 on plane B", func(e editor) {
			e.Channels = slices.DeleteFunc(e.Channels, func(c plan.Channel) bool { return c.Source == "s3" })
		}},
		{"is on a plane on which the topology requires no such channel", func(e editor) {
			e.Topology.Flows[1].Planes = 1
		}},
		{"goes to a2 and a3, but must go to a2", func(e editor) {
			for i, c := range e.Channels {
				if c.Flow == "command" {
					e.Channels[i].Destinations = []string{"a2", "a3"}
				}
			}
		}},
		// Only the actuator that lacks a plane may depend on one.
		{`validity: with mid@A faulty, nothing that r2 sends for task "loop" reaches`, func(e editor) {
			sw, port := e.table("mid@B"), e.port("mid@B", "r2")
			sw.Rules = slices.DeleteFunc(sw.Rules, func(r plan.Rule) bool { return r.In == port })
		}},
		// A sensor with one plane may be lost, but must not split the replicas.
		{"from s3 on plane B) can reach", func(e editor) {
			sw, port, vl := e.table("fwd@B"), e.port("fwd@B", "fwd@A"), e.channel("s3", "B").VL
			for i := range sw.Rules {
				if r := &sw.Rules[i]; r.VL == vl {
					r.Out = slices.DeleteFunc(slices.Clone(r.Out), func(out int) bool { return out == port })
				}
			}
		}},
	} {
		e := route(t, scenario.MixedPlanes)
		c.edit(e)
		if err := verify.Plan(e.Plan).Err(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("no failure says %q; verify says: %v", c.want, err)
		}
	}
}
