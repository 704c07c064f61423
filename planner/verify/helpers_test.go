package verify_test

import (
	"context"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// line has its cross-links forced to fwd and mid, so that tests can name them.
const line = `
network:
  switches: [fwd, mid, aft]
  links: [[fwd, mid], [mid, aft]]
  cross_links: {max: 2, at: [mid], never: [aft]}
nodes: {imu1: fwd, imu2: mid, imu3: aft, fc1: fwd, fc2: mid, fc3: aft, fc4: mid,
        rcs1: aft, rcs2: aft, rcs3: mid, camera: aft, display: fwd}
tasks:
  - {name: attitude, period: 25ms, wcet: 5ms, sensor_bytes: 2000, spares: [fc4],
     sensors: [imu1, imu2, imu3], replicas: [fc1, fc2, fc3], actuators: [rcs1, rcs2, rcs3]}
flows:
  - {name: video, vl: 900, from: camera, to: [display], bag: 4ms}
`

func route(t testing.TB, yaml string) editor {
	t.Helper()
	topo, err := topology.Parse("test.yaml", []byte(yaml))
	if err != nil {
		t.Fatal(err)
	}
	return routeTopology(t, topo)
}

func routeTopology(t testing.TB, topo *topology.Topology) editor {
	t.Helper()
	p, err := planner.Route(context.Background(), topo, planner.Options{DeclaredWindows: true})
	if err != nil {
		t.Fatal(err)
	}
	return editor{p}
}

// editor changes a plan as a person would, by names.
type editor struct{ *plan.Plan }

func (e editor) table(name string) *plan.Switch {
	return &e.Switches[slices.IndexFunc(e.Switches, func(s plan.Switch) bool { return s.Name == name })]
}

func (e editor) port(name, peer string) int {
	ports := e.table(name).Ports
	return ports[slices.IndexFunc(ports, func(p plan.Port) bool { return p.Peer == peer })].Port
}

func (e editor) channel(source, plane string) *plan.Channel {
	return &e.Channels[slices.IndexFunc(e.Channels, func(c plan.Channel) bool {
		return c.Source == source && c.Plane == plane
	})]
}

// rule finds what a switch does with the frames that source sends on plane A,
// when they come from a peer.
func (e editor) rule(name, from, source string) *plan.Rule {
	rules := e.table(name).Rules
	in := e.port(name, from)
	vl := e.channel(source, "A").VL
	return &rules[slices.IndexFunc(rules, func(r plan.Rule) bool { return r.In == in && r.VL == vl })]
}

func (e editor) addRule(name, from string, vl uint16, to string) {
	s := e.table(name)
	s.Rules = append(s.Rules, plan.Rule{In: e.port(name, from), VL: vl, Out: []int{e.port(name, to)}})
}

func (e editor) addCopy(name, from, source, to string) {
	r := e.rule(name, from, source)
	r.Out = append(slices.Clone(r.Out), e.port(name, to))
}

func (e editor) dropCopy(name, from, source, to string) {
	r := e.rule(name, from, source)
	r.Out = slices.DeleteFunc(slices.Clone(r.Out), func(port int) bool { return port == e.port(name, to) })
}

func (e editor) addPort(name string, port int, peer string) {
	s := e.table(name)
	s.Ports = append(s.Ports, plan.Port{Port: port, Peer: peer})
}

func (e editor) addCable(a, b string) {
	e.addPort(a, 60, b)
	e.addPort(b, 60, a)
}
