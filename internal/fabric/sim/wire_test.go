package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/planner/plan"
)

const us = time.Microsecond

// A frame of 1,230 bytes takes 100 us at 100 Mbit/s, and one of 105 bytes 10 us.
func TestAFrameTakesItsTimeOnEachCableAndInEachSwitch(t *testing.T) {
	for name, c := range map[string]struct {
		network, nodes string
		frameBytes     int
		want           time.Duration
	}{
		"latency and propagation": {
			"switches: [a, b], links: [{between: [a, b], propagation: 7us}], switch_latency: 16us",
			"x: a, y: b", 1230, 3*100*us + 2*16*us + 7*us},
		"a slow node":        {"switches: [a]", "x: a, y: {at: a, rate: 10Mbps}", 105, 110 * us},
		"a passive position": {"switches: [a], passive: [a], switch_latency: 16us", "x: a, y: a", 1230, 100 * us},
		// Rounding 1,230.4 ns at each hop would give 3,693 or 3,690.
		"fractions of a nanosecond": {"switches: [a, b], links: [[a, b]], rate: 10Gbps", "x: a, y: b", 1518, 3692},
		"thirds of a nanosecond":    {"switches: [a, b], links: [[a, b]], rate: 3Gbps", "x: a, y: b", 105, us},
	} {
		p := routeText(t, fmt.Appendf(nil, `{network: {%s}, tolerate: {switches: 0}, nodes: {%s},
  flows: [{name: f, from: x, to: [y], bag: 1ms, max_frame: %d}]}`, c.network, c.nodes, c.frameBytes))
		f := simulate(t, p, 300, 1).Flows[0]
		if f.Min != c.want || f.Max != c.want {
			t.Errorf("%s: frames took from %v to %v, want %v", name, f.Min, f.Max, c.want)
		}
		if f.Max > f.Bound {
			t.Errorf("%s: a frame took %v, and the bound is %v", name, f.Max, f.Bound)
		}
	}
}

func TestPortsSendByPriorityWithoutPreemption(t *testing.T) {
	const text = `
network: {switches: [s], queueing: %s, clock_skew: 0us}
nodes: {a: s, b: s, c: s, d: s, z: s}
flows:
  - {name: first, from: a, to: [z], bag: 4ms, max_frame: 1230}
  - {name: low, from: %s, to: [z], bag: 4ms, max_frame: 1230, priority: 1}
  - {name: middle, from: %s, to: [z], bag: 4ms, max_frame: 1230, priority: 4}
  - {name: high, from: %s, to: [z], bag: 4ms, max_frame: 1230, priority: 7}`
	for port, sources := range map[string][]any{"a node's port": {"a", "a", "a"}, "a switch's port": {"b", "c", "d"}} {
		for queueing, want := range map[string][]time.Duration{
			"priority": {200 * us, 500 * us, 400 * us, 300 * us},
			"fifo":     {200 * us, 300 * us, 400 * us, 500 * us},
		} {
			p := routeText(t, fmt.Appendf(nil, text, append([]any{queueing}, sources...)...))
			for i, f := range simulate(t, p, 1, 1).Flows {
				if f.Max != want[i] || f.Max > f.Bound {
					t.Errorf("%s, %s: %s took %v, want %v, within the bound %v",
						port, queueing, f.Name, f.Max, want[i], f.Bound)
				}
			}
		}
	}
}

func TestFlowsWaitBehindATasksFramesUnlessTheyHavePriority(t *testing.T) {
	const text = `
network: {switches: [s], clock_skew: 0us}
tolerate: {nodes: 0, switches: 0}
nodes: {a: s, b: s, c: s}
tasks:
  - {name: k, period: 16ms, wcet: 1ms, sensors: [a], replicas: [b], actuators: [b], sensor_bytes: 5804, priority: 3}
flows: [{name: f, from: a, to: [c], bag: 16ms, max_frame: 105, priority: %d}]`
	const fragmentTime = 123040 * time.Nanosecond
	for priority, ahead := range map[int]time.Duration{2: 4 * fragmentTime, 4: fragmentTime} {
		p := routeText(t, fmt.Appendf(nil, text, priority))
		p.Topology.Flows[0].Jitter = 10 * us // so that the task's frames are at times queued first
		if got := simulate(t, p, 100, 1).Flows[0].Max; got > ahead+20*us || got < ahead+10*us {
			t.Errorf("at priority %d, the flow took %v, want its own 20us and up to %v of waiting",
				priority, got, ahead)
		}
	}
}

func TestJitterBunchesAFlowsFramesWithinTheirBound(t *testing.T) {
	f := simulate(t, routeText(t, []byte(`
network: {switches: [s], clock_skew: 1ms}
nodes: {a: s, b: s}
flows: [{name: f, from: a, to: [b], bag: 1ms, max_frame: 1230, jitter: 80ms}]`)), 2000, 1).Flows[0]
	if f.Max <= 200*us || f.Max > f.Bound {
		t.Errorf("the slowest frame took %v, want over 200us and at most the bound %v", f.Max, f.Bound)
	}
	if f.Lost != 0 {
		t.Errorf("%d frames were lost", f.Lost)
	}
}

func simulateWithWarnings(t *testing.T, p *plan.Plan, cycles int64) (r *checker.Report, warnings []string) {
	t.Helper()
	run := newRun(t, p, cycles, nil)
	check := checker.New(run, nil)
	end, err := sim.Run(t.Context(), sim.Config{Plan: p, Run: run, Record: check.Add,
		Warn: func(name, message string) { warnings = append(warnings, name+": "+message) }})
	if err != nil {
		t.Fatal(err)
	}
	return check.Finish(end), warnings
}

func TestAFullBufferDropsFramesAndWarnsOnce(t *testing.T) {
	p := routeText(t, []byte(`
network: {switches: [s], clock_skew: 0us}
tolerate: {switches: 0}
nodes: {a: s, b: s, c: s, z: s}
flows:
  - {name: f, from: a, to: [z], bag: 1ms, max_frame: 1000}
  - {name: g, from: b, to: [z], bag: 1ms, max_frame: 1000}
  - {name: h, from: c, to: [z], bag: 1ms, max_frame: 1000}`))
	for bufferBytes, wantLost := range map[int]int64{3000: 0, 2999: 50} {
		p.Topology.Network.BufferBytes = bufferBytes
		r, warnings := simulateWithWarnings(t, p, 50)
		if lost := r.Flows[0].Lost + r.Flows[1].Lost + r.Flows[2].Lost; lost != wantLost {
			t.Errorf("a buffer of %d bytes lost %d frames, want %d", bufferBytes, lost, wantLost)
		}
		if len(warnings) != min(1, int(wantLost)) {
			t.Fatalf("a buffer of %d bytes gave the warnings %q", bufferBytes, warnings)
		}
		if wantLost > 0 && !strings.HasPrefix(warnings[0], "s@A: the port to z overflowed") {
			t.Errorf("the warning %q does not name the port", warnings[0])
		}
	}
}

func TestANodeThatSendsMoreThanItsCableCarriesOverflows(t *testing.T) {
	p := routeText(t, []byte(twoFlows))
	p.Topology.Nodes[0].Rate = 1e6
	r, warnings := simulateWithWarnings(t, p, 100)
	if r.Flows[0].Lost == 0 {
		t.Error("no frame was lost")
	}
	if len(warnings) == 0 || !strings.HasPrefix(warnings[0], "a: the port to sw@A overflowed") {
		t.Errorf("got the warnings %q, want one of the node's port", warnings)
	}
}

func TestATaskOnACableThatIsTooSlowMissesItsOutputs(t *testing.T) {
	p := route(t, capsuleLoop)
	setRate(p.Topology, 100e3) // a sensor's frame then takes 23 ms on each cable
	r := simulate(t, p, 20, 1)
	wantFail(t, r, r.Tasks[0].MissedOutputs, "missed outputs")
}

// Steps of two tasks then come closer together than the skew.
func TestClocksMakeNoStepLate(t *testing.T) {
	p := routeText(t, []byte(`
network: {switches: [s], clock_skew: 2ms}
tolerate: {switches: 0}
nodes: {x: s, y: s, z: s}
tasks:
  - {name: one, period: 40ms, wcet: 50us, sensors: [x, y, z], replicas: [x, y, z], actuators: [x, y, z]}
  - {name: two, period: 40ms, wcet: 50us, sensors: [x, y, z], replicas: [x, y, z], actuators: [x, y, z]}`))
	for seed := range uint64(3) {
		wantClean(t, simulate(t, p, 400, seed))
	}
}
