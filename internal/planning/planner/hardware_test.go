package planner_test

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

func portsOf(p *plan.Plan, name string) map[int]string {
	peers := map[int]string{}
	for _, s := range p.Switches {
		for _, port := range s.Ports {
			if s.Name == name {
				peers[port.Port] = port.Peer
			}
		}
	}
	return peers
}

func TestOtherPortsAreNumberedAroundThePinnedOnes(t *testing.T) {
	p := route(t, line(t, "[b, c]]", "{between: [b, c], ports: [9, 1]}]", "valve: c", "valve: {at: c, port: {A: 3}}",
		"network:", "network:\n  cross_links: {at: [b, c]}"), planner.Options{})
	for name, want := range map[string]map[int]string{
		"b@A": {1: "a@A", 2: "b@B", 9: "c@A"},
		"c@A": {1: "b@A", 2: "fc", 3: "valve", 4: "c@B"},
		"c@B": {1: "b@B", 2: "fc", 3: "valve", 4: "c@A"},
	} {
		if got := portsOf(p, name); !maps.Equal(got, want) {
			t.Errorf("%s has the ports %v, want %v", name, got, want)
		}
	}
}

func TestCrossLinksAndGuardsNeedFreePorts(t *testing.T) {
	const managed = "managers: {nodes: [fc], requesters: [imu]}\ntasks:"
	for _, c := range []struct {
		edits []string
		want  string // the positions, or a part of the error
	}{
		{[]string{"[a, b, c]", "[{name: a, ports: 3}, {name: b, ports: 2}, c]"}, "a c"},
		{[]string{"[a, b, c]", "[{name: a, ports: 3}, b, c]\n  planes: 3"}, "b c"},
		{[]string{"[a, b, c]", "[{name: a, ports: 3}, b, c]", "tasks:", managed}, "b c"},
		{
			[]string{"[a, b, c]", "[{name: a, ports: 2}, b, c]", "tasks:", managed},
			"a@A needs 3 ports for its nodes, links and guard",
		},
		{
			[]string{"[a, b, c]", "[{name: a, ports: 2}, b, c]\n  cross_links: {at: [a]}"},
			"links and cross-links, and has 2",
		},
		{
			[]string{
				"[a, b, c]", "[{name: a, ports: 2}, b, {name: c, ports: 3}]", "valve: c", "valve: {at: {A: b, B: c}}",
			},
			"no room for cross-links at a, c (a@A would need 3 ports and has 2; c@B would need 4 ports and has 3)",
		},
	} {
		p, err := planner.Route(t.Context(), line(t, c.edits...), planner.Options{})
		switch {
		case err != nil && (len(c.want) < 4 || !strings.Contains(err.Error(), c.want)):
			t.Errorf("with %q, want %q, got: %v", c.edits, c.want, err)
		case err == nil && strings.Join(p.Positions, " ") != c.want:
			t.Errorf("with %q, want %q, got cross-links at %v", c.edits, c.want, p.Positions)
		}
	}
}

func TestAutoSaysWhenPortsRuleOutCrossTalk(t *testing.T) {
	p := route(t, line(t, "[a, b, c]", "[{name: a, ports: 2}, {name: b, ports: 2}, c]",
		"wcet:", "protocol: auto, wcet:"), planner.Options{})
	want := "auto cannot choose crosstalk, because there is no room for cross-links at a, b"
	if got := strings.Join(planner.Warnings(p), "\n"); !strings.Contains(got, want) {
		t.Errorf("got the warnings %q, want %q", got, want)
	}
}

func TestDerivedTimingCountsEachSwitchsLatencyAndEachNodesCable(t *testing.T) {
	const us = time.Microsecond
	derived := func(edits ...string) *plan.Plan {
		edits = append(edits, "network:",
			"network:\n  timing: derived\n  switch_latency: 10us\n  cross_links: {never: [c]}")
		p := route(t, line(t, edits...), planner.Options{})
		if result := verify.Plan(p); result.Timing != verify.Proved {
			t.Fatalf("with %q, the timing is %s", edits, result.Timing)
		}
		return p
	}
	plain := derived()
	for _, c := range []struct {
		old, edited      string
		latency, receive time.Duration // what is added to the weight, and at least to the input's window
	}{
		{"[a, b, c]", "[{name: a, latency: 510us}, b, c]", 1000 * us, 1000 * us}, // a copy passes a on both planes
		{"fc: c", "fc: {at: c, propagation: 300us}", 300 * us, 300 * us},
		{"imu: a", "imu: {at: a, propagation: 300us}", 0, 300 * us}, // a latency starts at the first switch
	} {
		p := derived(c.old, c.edited)
		if got := p.WorstLatency - plain.WorstLatency; got != c.latency {
			t.Errorf("%q adds %s to the latency, want %s", c.edited, got, c.latency)
		}
		if got := p.Tasks[0].Rounds[0].Receive.To - plain.Tasks[0].Rounds[0].Receive.To; got < c.receive {
			t.Errorf("%q adds %s to the input's window, want at least %s", c.edited, got, c.receive)
		}
	}
}

func TestRetimingRaisesOnlyTheQuickerSwitches(t *testing.T) {
	const us = time.Microsecond
	for _, network := range []string{"10us", "200us"} {
		p := route(t, line(t, "[a, b, c]", "[{name: a, latency: 5us}, b, {name: c, latency: 400us}]",
			"network:", "network:\n  timing: derived\n  switch_latency: "+network), planner.Options{})
		retimed := planner.RetimeHops(p, time.Millisecond, 200*us, 1)
		latencies := func(n *topology.Network) []time.Duration {
			return []time.Duration{n.SwitchAt("a").Latency, n.SwitchAt("b").Latency, n.SwitchAt("c").Latency}
		}
		got := latencies(&retimed.Topology.Network)
		if !slices.Equal(got, []time.Duration{200 * us, 200 * us, 400 * us}) {
			t.Errorf("from %s, the switches' latencies became %v", network, got)
		}
		if got := latencies(&p.Topology.Network)[0]; got != 5*us {
			t.Errorf("the original's switch now has a latency of %s", got)
		}
		if err := verify.Plan(retimed).Err(); err != nil {
			t.Errorf("from %s, the retimed plan does not verify: %v", network, err)
		}
	}
}
