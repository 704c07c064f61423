package witness_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/witness"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// In these designs a frame has 10,000 bits on the wire, which take 100 µs at the default rate.
// A flow's frame then has 1,230 bytes, and a task's message 1,163.

const us = time.Microsecond

func route(t *testing.T, text string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{DeclaredWindows: true})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return p
}

// threeFlows has a watched flow and two others, each from a node of its own to one sink.
func threeFlows(network, watched string) string {
	return fmt.Sprintf(`
tolerate: {nodes: 0, switches: 0}
network: {%s}
nodes: {a: x, b: x, c: x, sink: y}
flows:
  - {name: watched, from: a, to: [sink], bag: 8ms, max_frame: 1230, %s}
  - {name: second, from: b, to: [sink], bag: 8ms, max_frame: 1230}
  - {name: third, from: c, to: [sink], bag: 8ms, max_frame: 1230}`, network, watched)
}

const line = "switches: [x, y], links: [[x, y]]"

func TestALateFlowHasTheDelayOfAHandCalculation(t *testing.T) {
	for name, c := range map[string]struct {
		network, watched string
		fifo             bool
		delay            time.Duration // 0 if it is never late
		alone            bool
	}{
		"three cables": {line, "deadline: 299us", false, 300 * us, true},
		"two latencies and a propagation": {
			"switch_latency: 16us, switches: [x, y], links: [{between: [x, y], propagation: 5us}]",
			"deadline: 1us", false, 337 * us, true,
		},
		// It is released 1 ns after the other two.
		"behind two frames":            {line, "deadline: 300us", false, 500*us - 1, false},
		"exactly at its deadline":      {line, "deadline: 499999ns", false, 0, false},
		"behind one lower frame":       {line, "deadline: 300us, priority: 3", false, 400*us - 1, false},
		"on ports without priorities":  {line, "deadline: 300us, priority: 3", true, 500*us - 1, false},
		"behind its own earlier frame": {line, "deadline: 300us, jitter: 8ms", false, 600*us - 1, false},
	} {
		var want witness.LateFlow
		if c.delay > 0 {
			want = witness.LateFlow{To: "sink", Delay: c.delay, Alone: c.alone}
		}
		p := route(t, threeFlows(c.network, c.watched))
		if got := witness.NewSearch(p, c.fifo).LateFlows([]int{0})[0]; got != want {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestOnlyAStatedBufferOverflows(t *testing.T) {
	for buffer, want := range map[string]bool{"": false, ", buffer_bytes: 3690": false, ", buffer_bytes: 3689": true} {
		s := witness.NewSearch(route(t, threeFlows(line+buffer, "deadline: 1s")), false)
		s.FillBuffers()
		got := s.Overflow()
		if (got != nil) != want {
			t.Errorf("three frames of 1,230 bytes%s: the overflow is %v, want one: %t", buffer, got, want)
		}
		if got != nil && *got != (witness.Overflow{From: "x@A", To: "y@A"}) {
			t.Errorf("the overflow is at %v, want x@A to y@A", *got)
		}
	}
}

func wantMiss(t *testing.T, name string, got *witness.MissedWindow, want witness.MissedWindow) {
	t.Helper()
	if got == nil {
		got = &witness.MissedWindow{}
	}
	if *got != want {
		t.Errorf("%s: got %+v, want %+v", name, *got, want)
	}
}

func oneSensor(protocol, network, flows string) string {
	return fmt.Sprintf(`
tolerate: {nodes: 0, switches: 0}
network: {switches: [x], clock_skew: 10us, %s}
nodes: {probe: x, computer: x, valve: x, camera: x}
tasks: [{name: t, protocol: %s, period: 50ms, wcet: 1ms, sensor_bytes: 1163,
         sensors: [probe], replicas: [computer], actuators: [valve]}]
flows: [%s]`, network, protocol, flows)
}

func TestAMissedWindowIsLateByAHandCalculatedTime(t *testing.T) {
	search := func(protocol, network, flows string) *witness.Search {
		return witness.NewSearch(route(t, oneSensor(protocol, network, flows)), false)
	}
	late := func(by time.Duration) witness.MissedWindow {
		return witness.MissedWindow{From: "probe", To: "computer", By: by}
	}
	var none witness.MissedWindow
	wantMiss(t, "200 µs in a window of 170",
		search("norep", "send_delay: 100us, switch_delay: 70us", "").MissedAlone(0, 0), late(30*us))
	wantMiss(t, "200 µs in a window of 200",
		search("norep", "send_delay: 100us, switch_delay: 100us", "").MissedAlone(0, 0), none)
	wantMiss(t, "100 µs to a switch that allows 60",
		search("crosstalk", "send_delay: 60us", "").MissedAlone(0, 0),
		witness.MissedWindow{From: "probe", By: 40 * us, Unstamped: true})

	s := search("norep", "send_delay: 150us, switch_delay: 100us",
		"{name: video, from: camera, to: [computer], bag: 8ms, max_frame: 1230}")
	wantMiss(t, "without the flow", s.MissedAlone(0, 0), none)
	wantMiss(t, "behind a flow's frame", s.MissedAmongOthers(0, 0, 0), late(50*us-1))
	wantMiss(t, "behind a flow's frame, from a late host", s.MissedAmongOthers(0, 0, 50*us), late(100*us-1))
}

func TestAFrameIsLateOnlyIfItIsOnEveryPlane(t *testing.T) {
	p := route(t, `
tolerate: {nodes: 0, switches: 1}
network: {switches: [x]}
nodes: {a: x, b: x, sink: x}
flows:
  - {name: watched, from: a, to: [sink], bag: 8ms, max_frame: 1230, deadline: 250us}
  - {name: other, from: b, to: [sink], bag: 8ms, max_frame: 1230}`)
	if got := witness.NewSearch(p, false).LateFlows([]int{0})[0].Delay; got != 300*us-1 {
		t.Errorf("behind a frame on both planes, the delay is %v, want 1 ns under 300µs", got)
	}
	p.Channels = p.Channels[:len(p.Channels)-1]
	if got := witness.NewSearch(p, false).LateFlows([]int{0}); len(got) > 0 {
		t.Errorf("with the other flow on one plane, got %+v, want no late flow", got)
	}
}

func TestOnlyAToleratedSensorBursts(t *testing.T) {
	// The sensor's bucket holds two frames, which enter 10 µs apart and need 100 µs each to the replica.
	p := route(t, `
tolerate: {nodes: 1, switches: 0}
network: {switches: [x], switch_delay: 150us, send_delay: 2ms}
nodes: {g1: {at: x, rate: 1Gbps}, g2: x, g3: x, c1: x, c2: x, c3: x}
tasks: [{name: t, period: 50ms, wcet: 1ms, sensor_bytes: 1163,
         sensors: [g1, g2, g3], replicas: [c1, c2, c3], actuators: [g1, g2, g3]}]`)
	wantMiss(t, "with a faulty sensor", witness.NewSearch(p, false).MissedAmongOthers(0, 0, 0),
		witness.MissedWindow{From: "g1", To: "c1", By: 40*us - 1, Burst: true})
	p.Topology.Tolerate.Nodes = 0
	wantMiss(t, "without one", witness.NewSearch(p, false).MissedAmongOthers(0, 0, 0), witness.MissedWindow{})
}

func TestARoundOfVaryingSizeGivesNoCase(t *testing.T) {
	p := route(t, `
tolerate: {nodes: 1, switches: 0}
network: {switches: [x], switch_delay: 1us, send_delay: 1us}
nodes: {a: x, b: x, c: x}
tasks: [{name: t, protocol: sm, period: 50ms, wcet: 1ms,
         sensors: [a, b, c], replicas: [a, b, c], actuators: [a, b, c]}]`)
	for i, round := range p.Tasks[0].Rounds {
		miss := witness.NewSearch(p, false).MissedAlone(0, i)
		if want := round.Kind != plan.Peer; (miss != nil) != want {
			t.Errorf("round %q: the case is %+v, want one: %t", round.Name, miss, want)
		}
	}
}
