package planner_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// line is the network a-b-c with one task from a to c, after replacing pairs
// of old and new text.
func line(tb testing.TB, edits ...string) *topology.Topology {
	return parse(tb, strings.NewReplacer(edits...).Replace(`name: line
tolerate: {nodes: 0, switches: 1}
network:
  switches: [a, b, c]
  links: [[a, b], [b, c]]
nodes: {imu: a, fc: c, valve: c}
tasks:
  - {name: loop, period: 20ms, wcet: 1ms, sensors: [imu], replicas: [fc], actuators: [valve]}
`))
}

// flow returns the old and new text of an edit that adds flows.
func flow(flows ...string) (string, string) {
	return "tasks:", "flows: [" + strings.Join(flows, ", ") + "]\ntasks:"
}

func TestReplicaGetsThePapersNumberOfCopies(t *testing.T) {
	for g, want := range []int{1, 3, 10} {
		p := route(t, line(t, "switches: 1", fmt.Sprint("switches: ", g)), planner.Options{})
		if len(p.Channels) != 2*(g+1) {
			t.Fatalf("g=%d: %d channels, want one in and one out on each plane", g, len(p.Channels))
		}
		for _, c := range p.Channels {
			copies := map[string]int{"fc": want}
			if c.Kind == plan.Output {
				copies = map[string]int{"valve": 1}
			}
			if got := deliveries(p, c); !reflect.DeepEqual(got, copies) {
				t.Errorf("g=%d: vl %d delivers %v, want %v", g, c.VL, got, copies)
			}
		}
	}
}

func TestOnlyARingOfCrossLinksIsCabledOnTheLastPorts(t *testing.T) {
	for planes, want := range map[int]string{2: "imu b@A a@B", 3: "imu b@A a@B a@C", 4: "imu b@A a@B a@D"} {
		p := route(t, line(t, "network:", fmt.Sprintf("network:\n  planes: %d\n  cross_links: {at: [a]}", planes)),
			planner.Options{})
		var peers []string
		for _, port := range p.Switches[0].Ports {
			peers = append(peers, port.Peer)
		}
		if got := strings.Join(peers, " "); got != want {
			t.Errorf("%d planes: a@A is cabled to %s, want %s", planes, got, want)
		}
	}
}

func TestRelabellingStartsWhereTheClashDoes(t *testing.T) {
	// From b to c, back to a, and over b to c again.
	p := route(t, line(t, "imu: a", "imu: b", "fc: c", "fc: c, fc2: a", "[fc]", "[fc, fc2]",
		"network:", "network:\n  cross_links: {never: [b]}"), planner.Options{})
	c := p.Channels[0]
	var at []string
	for _, s := range p.Switches {
		if slices.ContainsFunc(s.Rules, func(r plan.Rule) bool {
			return r.VL == c.VL && r.SetVL == c.DeliveredVL && r.SetVL != 0
		}) {
			at = append(at, s.Name)
		}
	}
	if want := []string{c.Via[1] + "@A", c.Via[1] + "@B"}; !slices.Equal(at, want) {
		t.Errorf("via %v is relabelled at %v, want %v", c.Via, at, want)
	}
	if got := deliveries(p, c); got["fc"] != 3 || got["fc2"] != 3 {
		t.Errorf("delivers %v, want 3 copies each", got)
	}
}

func TestLinksWithoutDelayMakeNoLoop(t *testing.T) {
	topo := line(t, "[b, c]]", "[b, c], [c, a]]", "switches: 1", "switches: 2")
	for i := range topo.Network.Links {
		topo.Network.Links[i].Delay = 0
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got := deliveries(p, p.Channels[0])["fc"]; got != 10 {
		t.Errorf("%d copies, want 10", got)
	}
}

func TestFixedFlowIDsAreLeftToTheirFlows(t *testing.T) {
	old, flows := flow("{name: fixed, vl: 2, from: imu, to: [valve], bag: 4ms, max_frame: 100}",
		"{name: free, from: imu, to: [valve], bag: 4ms, max_frame: 100}")
	var got []string
	for _, c := range route(t, line(t, old, flows), planner.Options{}).Channels {
		got = append(got, fmt.Sprint(c.Task, c.Flow, c.VL))
	}
	if want := "loop1 loop3 loop4 loop5 fixed2 fixed2 free6 free6"; strings.Join(got, " ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestEntryRulesAlonePoliceAndOnlyTasksStamp(t *testing.T) {
	old, flows := flow("{name: video, from: valve, to: [imu], bag: 4ms, max_frame: 100}")
	p := route(t, line(t, old, flows, "wcet:", "sensor_bytes: 3000, output_bytes: 1, wcet:"), planner.Options{})
	want := map[string]*plan.Police{
		"imu":   {Interval: 6_666_666, Burst: 6, MaxFrame: 1518},
		"fc":    {Interval: 20 * time.Millisecond, Burst: 2, MaxFrame: 68},
		"valve": {Interval: 4 * time.Millisecond, Burst: 2, MaxFrame: 100},
	}
	for _, s := range p.Switches {
		for _, rule := range s.Rules {
			from := s.Ports[rule.In-1].Peer
			if !reflect.DeepEqual(rule.Police, want[from]) || rule.Stamp != (from == "imu" || from == "fc") {
				t.Errorf("%s: the rule for %s has %+v and stamp %v", s.Name, from, rule.Police, rule.Stamp)
			}
		}
	}
}

func TestLoadCountsEveryCopyAndFlow(t *testing.T) {
	old, flows := flow("{name: video, from: imu, to: [fc], bag: 1ms, max_frame: 980}")
	p := route(t, line(t, old, flows, "wcet:", "sensor_bytes: 163, wcet:",
		"network:", "network:\n  rate: 8Mbps\n  cross_links: {never: [c]}"), planner.Options{})
	// The flow fills a cable exactly, and each copy adds 250 bytes in 20 ms.
	want := map[string]string{"imu a@A": "101.25", "a@B b@B": "102.50", "c@A fc": "103.75", "fc c@B": "1.44"}
	for _, l := range planner.Loads(p) {
		cable := l.From + " " + l.To
		if got := fmt.Sprintf("%.2f", l.Percent); got == want[cable] {
			delete(want, cable)
		}
	}
	if len(want) > 0 {
		t.Errorf("no loads %v among %v", want, planner.Loads(p))
	}
	if problems := planner.Problems(p); len(problems) != 8 || !strings.Contains(problems[0], "103.8% of 8Mbps") {
		t.Errorf("want the four cables from imu to fc on each plane, the worst first; got %q", problems)
	}
}

func TestFullCableIsNotOverloaded(t *testing.T) {
	old, flows := flow("{name: video, from: valve, to: [imu], bag: 1ms, max_frame: 980}")
	p := route(t, line(t, old, flows, "network:", "network:\n  rate: 8Mbps"), planner.Options{})
	if busiest, problems := planner.Loads(p)[0], planner.Problems(p); busiest.Percent != 100 || problems != nil {
		t.Errorf("the busiest cable is %+v, and the problems are %q", busiest, problems)
	}
}

func TestOverlappingWindowsAreRefused(t *testing.T) {
	// 4 skews, the send delay and a latency of 3.5 ms.
	_, err := planner.Route(t.Context(), line(t, "20ms", "4.2ms"), planner.Options{})
	if !errors.Is(err, planner.ErrPeriodTooShort) {
		t.Errorf("got %v", err)
	}
	p, err := planner.Route(t.Context(), line(t, "20ms", "4.201ms"), planner.Options{})
	if err != nil || len(planner.Problems(p)) != 1 {
		t.Errorf("a window that just fits must give a plan that misses its deadline; got %v", err)
	}
}

// fillPorts adds nodes to a switch that has two ports in use until it is full. It bypasses the topology's checks.
func fillPorts(topo *topology.Topology, position string) *topology.Topology {
	for i := range plan.MaxPorts - 2 {
		topo.Nodes = append(topo.Nodes, topology.Node{Name: fmt.Sprint(position, i), Position: position})
	}
	return topo
}

func TestFullSwitchGetsNoCrossLink(t *testing.T) {
	if p := route(t, fillPorts(line(t), "a"), planner.Options{}); !slices.Equal(p.Positions, []string{"b", "c"}) {
		t.Errorf("got %v", p.Positions)
	}
}

func TestLimitsOfPortsAndIDsAreNamed(t *testing.T) {
	manyFlows := line(t)
	manyFlows.Flows = slices.Repeat([]topology.Flow{
		{From: "fc", To: []string{"valve"}, BAG: time.Second, MaxFrame: 64},
	}, 65_532)
	for want, topo := range map[string]*topology.Topology{
		"switch a@A needs 65 ports":       fillPorts(line(t, "network:", "network:\n  cross_links: {at: [a]}"), "a"),
		"no room for cross-links at a, b": fillPorts(fillPorts(line(t), "a"), "b"),
		"need 65536 virtual-link ids":     manyFlows,
	} {
		_, err := planner.Route(t.Context(), topo, planner.Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRouteStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := planner.Route(ctx, line(t), planner.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRetimeChangesOnlyTheTimingOfACopy(t *testing.T) {
	p := route(t, line(t), planner.Options{})
	slow := planner.Retime(p, 4*time.Millisecond, 3)
	want := route(t, line(t, "20ms", "60ms", "network:", "network:\n  send_delay: 4ms"), planner.Options{})
	if !reflect.DeepEqual(slow.Tasks, want.Tasks) || !reflect.DeepEqual(slow.Topology, want.Topology) {
		t.Errorf("got %+v, want %+v", slow.Tasks, want.Tasks)
	}
	if !reflect.DeepEqual(slow.Switches, p.Switches) || !reflect.DeepEqual(p, route(t, line(t), planner.Options{})) {
		t.Error("the tables or the original changed")
	}
	if err := verify.Plan(slow).Err(); err != nil {
		t.Error(err)
	}
}
