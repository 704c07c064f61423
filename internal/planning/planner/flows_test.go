package planner_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
)

// diamond has two equally fast paths from w to e, and a slow path through the switch far.
const diamond = `
tolerate: {nodes: 0, switches: 0}
network:
  switches: [w, n, s, e, far, beyond]
  links: [[w, n], [n, e], [w, s], [s, e], {between: [w, far], delay: 5ms}, [far, e], [e, beyond]]
nodes: {src: {at: w, rate: 1Gbps}, dst: {at: e, rate: 1Gbps}, north: n, last: beyond}
`

// percents returns the load of each cable, keyed by "from>to".
func percents(p *plan.Plan) map[string]float64 {
	all := map[string]float64{}
	for _, l := range planner.Loads(p) {
		all[strings.ReplaceAll(l.From+">"+l.To, "@A", "")] = float64(int(1000*l.Percent+0.5)) / 1000
	}
	return all
}

func TestFlowsTakeTheLeastLatencyAndThenSpreadTheLoad(t *testing.T) {
	// 1,230 bytes take 10,000 bits on the wire: 10% at a bag of 1 ms.
	flow := func(name, to, bag, more string) string {
		return fmt.Sprintf("  - {name: %s, from: src, to: [%s], bag: %s, max_frame: 1230, %s}\n", name, to, bag, more)
	}
	for name, c := range map[string]struct {
		traffic string
		want    map[string]float64
	}{
		"the heaviest flow gets its own path": {
			"flows:\n" + flow("a", "dst", "1ms", "") + flow("b", "dst", "1ms", "") + flow("c", "dst", "500us", ""),
			map[string]float64{"w>n": 20, "w>s": 20, "w>far": 0, "src>w": 4, "e>dst": 4},
		},
		"a fixed path counts first": {
			"flows:\n" + flow("a", "dst", "500us", "") + flow("b", "dst", "1ms", "paths: {dst: [w, n, e]}"),
			map[string]float64{"w>n": 10, "w>s": 20},
		},
		"branches share hops": {
			"flows:\n" + flow("a", "dst, north", "1ms", ""),
			map[string]float64{"w>n": 10, "n>e": 10, "w>s": 0},
		},
		"a task's frames count": {
			"tasks: [{name: t, period: 50ms, wcet: 0, sensors: [src], replicas: [north], actuators: [src]}]\n" +
				"flows:\n" + flow("a", "dst", "1ms", ""),
			map[string]float64{"w>s": 10, "n>e": 0},
		},
		"load never causes a detour": {
			"flows:\n" + flow("a", "north", "125us", "") + flow("b", "north", "125us", ""),
			map[string]float64{"w>n": 160, "w>s": 0},
		},
	} {
		topo := parse(t, diamond+c.traffic)
		p := route(t, topo, planner.Options{})
		got := percents(p)
		for cable, want := range c.want {
			if got[cable] != want {
				t.Errorf("%s: %s carries %v%%, want %v%%", name, cable, got[cable], want)
			}
		}
		if !reflect.DeepEqual(p, route(t, topo, planner.Options{})) {
			t.Errorf("%s: a second plan differs", name)
		}
	}
}

func TestAFreeDestinationIsReachedFromAFixedDetour(t *testing.T) {
	const flows = "flows: [{name: a, from: src, to: [last, dst, north], bag: 1ms, paths: {dst: [w, far, e]}}]"
	p := route(t, parse(t, diamond+flows), planner.Options{})
	got := deliveries(p, p.Channels[0])
	want := map[string]int{"last": 1, "dst": 1, "north": 1}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("copies: %v, want %v", got, want)
	}
	loads := percents(p)
	if latency := p.Channels[0].Latency; latency != 8*time.Millisecond {
		t.Errorf("the latency is %v, want 8ms through far", latency)
	}
	if loads["w>n"] == 0 || loads["n>e"]+loads["s>e"] > 0 {
		t.Errorf("only the branch to north may avoid far, but the loads are %v", loads)
	}
}

func TestAFlowsPolicerAllowsForItsJitter(t *testing.T) {
	for jitter, want := range map[string]int{"0": 2, "500us": 2, "501us": 3, "10ms": 12} { // and 500us of send_delay
		p := route(t, parse(t, diamond+"flows: [{name: a, from: src, to: [dst], bag: 1ms, jitter: "+jitter+"}]"),
			planner.Options{})
		if got := p.Switches[0].Rules[0].Police.Burst; got != want {
			t.Errorf("jitter %s: burst %d, want %d", jitter, got, want)
		}
	}
	topo := parse(t, diamond+"flows: [{name: a, from: src, to: [dst], bag: 1ms, jitter: 1h}]")
	_, err := planner.Route(t.Context(), topo, planner.Options{})
	if err == nil || !strings.Contains(err.Error(), "lower the jitter") {
		t.Errorf("a burst that no switch holds gives %v", err)
	}
}

func TestWindowsWidenForSlowNodeCables(t *testing.T) {
	input := func(sensor, replica string) plan.Round {
		return route(t, parse(t, fmt.Sprintf(`
tolerate: {nodes: 0, switches: 0}
network: {switches: [x]}
nodes: {s: {at: x, rate: %s}, r: {at: x, rate: %s}, a: x}
tasks: [{name: t, period: 50ms, wcet: 0, sensors: [s], replicas: [r], actuators: [a], sensor_bytes: 4000}]`,
			sensor, replica)),
			planner.Options{}).Tasks[0].Rounds[0]
	}
	const more = 2 * (1230400 - 123040) // two further frames, at 10 rather than 100 Mbit/s
	usual := input("100Mbps", "100Mbps")
	if r := input("10Mbps", "100Mbps"); r.Send.To-usual.Send.To != more || r.Receive.To-usual.Receive.To != more {
		t.Errorf("slow sensor: %+v, usually %+v", r, usual)
	}
	if r := input("1Gbps", "10Mbps"); r.Send != usual.Send || r.Receive.To-usual.Receive.To != more {
		t.Errorf("slow replica: %+v, usually %+v", r, usual)
	}
}
