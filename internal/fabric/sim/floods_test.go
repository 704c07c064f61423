package sim_test

import (
	"fmt"
	"testing"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// Each sensor paces ten fragments, and its entry rule admits twenty at once.
const pacedSensors = `
network: {switches: [west, hub, east], links: [[west, hub], [hub, east]], fragment_gap: 1ms}
nodes: {s1: west, s2: hub, s3: east, r1: west, r2: hub, r3: east, a1: west, a2: hub, a3: east}
tasks:
  - {name: loop, period: 80ms, wcet: 1ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [a1, a2, a3],
     sensor_bytes: 14000, output_bytes: 16, state_bytes: 16}`

func TestABurstingSensorCannotSplitReplicas(t *testing.T) {
	p := routeText(t, []byte(pacedSensors))
	if got := verify.Plan(p); got.Timing != verify.Proved {
		t.Fatalf("the timing is %s: %s", got.Timing, got.TimingSummary)
	}
	for _, sensor := range p.Topology.Tasks[0].Sensors {
		wantClean(t, simulate(t, p, 400, 1, sensor+":burst"))
	}
}

func TestABurstingSensorSplitsReplicasWhoseWindowAllowsOnlyForPacedFrames(t *testing.T) {
	p := routeText(t, []byte(pacedSensors))
	latencies := timeline.Latencies{}
	for _, c := range p.Channels {
		latencies[c.Kind] = max(latencies[c.Kind], c.Latency)
	}
	narrow := timeline.Build(p.Topology, &p.Topology.Tasks[0], latencies)
	narrow.Cores = p.Tasks[0].Cores
	p.Tasks = []plan.Task{narrow}

	wantClean(t, simulate(t, p, 100, 1))
	for _, sensor := range p.Topology.Tasks[0].Sensors {
		r := simulate(t, p, 400, 1, sensor+":burst")
		wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
	}
}

// The cable carries 40 full frames in a period, and a babbler would send 128.
func TestAFloodDoesNotOutlastItsRecoveryTime(t *testing.T) {
	p := routeText(t, []byte(`
network: {switches: [s]}
tolerate: {switches: 0}
nodes: {x: s, y: s, z: s, r1: s, r2: s, r3: s}
tasks:
  - {name: k, period: 5ms, wcet: 50us, sensors: [x, y, z], replicas: [r1, r2, r3], actuators: [x, y, z],
     sensor_bytes: 1451}`))
	for seed := range uint64(6) {
		faults := []string{[]string{"x:babble:5-100", "x:burst:5-100"}[seed%2], "y:lie:103-"}
		if warnings := fault.Warnings(p.Topology, newRun(t, p, 300, faults)); len(warnings) > 0 {
			t.Fatal(warnings)
		}
		wantClean(t, simulate(t, p, 300, seed, faults...))
	}
}

func TestABurstingSourceDelaysOtherFlows(t *testing.T) {
	p := routeText(t, []byte(twoFlows))
	if got := simulate(t, p, 2000, 1, "a:burst").Flows[1]; got.Max <= 216*us || got.Lost != 0 {
		t.Errorf("the other flow took up to %v and lost %d frames, want over 216us and no loss", got.Max, got.Lost)
	}
}

func TestATwinLeavesItsFlowsAlone(t *testing.T) {
	if got := simulate(t, routeText(t, []byte(twoFlows)), 500, 1, "a:twin").Flows[0]; got.Lost != 0 {
		t.Errorf("%d of %d frames were lost", got.Lost, got.Sent)
	}
}

// These are the cases for which a faulty plane gives no warning.
func TestAFaultyPlaneIsMasked(t *testing.T) {
	for _, protocol := range []topology.Protocol{topology.CrossTalk, topology.IGOR} {
		for g := 1; g <= 2; g++ {
			loop := shortValueLoop(protocol, 1, 0)
			loop.G = g
			p := route(t, loop)
			cases := [][]string{{"A:omit", "r1:equivocate", "s1:crash"}, {"B:down", "s1:equivocate", "r1:lie"}}
			if g == 2 {
				cases = append(cases, []string{"A:down", "C:down:20-59", "s1:equivocate"})
			}
			if protocol == topology.IGOR {
				cases = append(cases, []string{"A:omit", "s1:equivocate"})
			}
			for _, faults := range cases {
				t.Run(fmt.Sprint(protocol, g, faults), func(t *testing.T) {
					if warnings := fault.Warnings(p.Topology, newRun(t, p, 100, faults)); len(warnings) > 0 {
						t.Error(warnings)
					}
					wantClean(t, simulate(t, p, 100, 1, faults...))
				})
			}
		}
	}
}

func TestAPlaneThatOmitsLetsAFaultySensorSplitReplicas(t *testing.T) {
	p := route(t, capsuleLoop)
	faults := []string{"A:omit", "s1:equivocate"}
	if len(fault.Warnings(p.Topology, newRun(t, p, 1000, faults))) == 0 {
		t.Error("there is no warning")
	}
	r := simulate(t, p, 1000, 1, faults...)
	wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
}
