package sim_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

const rolesText = `
network: {switches: [fwd, mid, aft], links: [[fwd, mid], [mid, aft], [aft, fwd]], ` + derivedTiming + `}
nodes: {s1: fwd, s2: mid, s3: aft, a1: fwd, a2: mid, a3: aft,
        r1: fwd, r2: mid, r3: aft, r4: fwd, r5: mid, r6: aft, r7: fwd,
        p1: {at: mid, planes: [A]}, p2: {at: mid, planes: [A]}, p3: {at: aft, planes: [B]}}
tasks: [{name: loop, period: 200ms, wcet: 1ms, sensor_bytes: 8, state_bytes: 16, replicas: [r1, r2, r3],
         spares: [r4, r5, r6, r7], %s}]`

// runRoles returns the report on a run as the command line makes it, and the warnings on its faults.
func runRoles(t *testing.T, p *plan.Plan, faults ...string) (*checker.Report, []string) {
	t.Helper()
	r := newRun(t, p, 24, faults)
	fault.ScheduleCutOffs(r, p)
	check := checker.New(r, nil)
	end, err := sim.Run(t.Context(), sim.Config{Plan: p, Run: r, Seed: 1, Record: check.Add})
	if err != nil {
		t.Fatal(err)
	}
	return check.Finish(end), fault.Warnings(p.Topology, r)
}

func TestReplicasHaveTheirOwnTolerance(t *testing.T) {
	for _, protocol := range []topology.Protocol{topology.CrossTalk, topology.IGOR, topology.OM, topology.TC} {
		keys := "sensors: [s1], actuators: [a1], tolerate: {sensors: 0, replicas: 2, actuators: 0}, protocol: "
		p := routeText(t, fmt.Appendf(nil, rolesText, keys+string(protocol)))
		if err := verify.Plan(p).Err(); err != nil {
			t.Fatal(err)
		}
		r, warnings := runRoles(t, p, "r1:lie", "r2:lie", "mid@A:omit")
		if r.Verdict != checker.Pass || warnings != nil {
			t.Errorf("%s under two liars: %s %v %v", protocol, r.Verdict, r.Reasons, warnings)
		}
		r, warnings = runRoles(t, p, "r1:lie", "r2:lie", "r3:lie")
		if r.Verdict != checker.Fail || warnings == nil {
			t.Errorf("%s under three liars: %s, with the warnings %v", protocol, r.Verdict, warnings)
		}
	}
}

func TestStatedToleranceIsWhatTheSimulatorShows(t *testing.T) {
	for _, c := range []struct {
		keys, limit  string
		singlePoints []string
		fails        []string
		passes       [][]string
	}{
		{
			keys:   "sensors: [s1, s3, p1], actuators: [a1, a2, a3]",
			limit:  "1 faulty sensor, or 1 faulty switch, but not both: mid@A cuts off p1",
			fails:  []string{"mid@A:down", "s1:lie"},
			passes: [][]string{{"s1:lie", "r1:lie"}, {"mid@A:down", "r1:lie"}},
		},
		{
			keys:   "sensors: [s1, p1, p2], actuators: [a1, a2, a3]",
			limit:  "1 faulty sensor, or 1 faulty switch, but not both: mid@A cuts off p1 and p2",
			fails:  []string{"mid@A:down", "s1:lie"},
			passes: [][]string{{"mid@A:down"}},
		},
		{
			keys:   "sensors: [s1, s3, p1, p3], actuators: [a1, a2, a3]",
			passes: [][]string{{"mid@A:down", "s1:lie"}, {"aft@B:omit", "s3:equivocate"}},
		},
		{
			keys:         "sensors: [p1, p2], actuators: [a1, a2, a3], tolerate: {sensors: 0}",
			limit:        "no faulty switch: mid@A cuts off p1 and p2",
			singlePoints: []string{"p1", "p2", "mid@A"},
			fails:        []string{"mid@A:down"},
		},
		{
			keys:         "sensors: [s1, s2, s3], actuators: [a1, p1, p2]",
			limit:        "no faulty switch: mid@A cuts off p1 and p2",
			singlePoints: []string{"mid@A"},
			fails:        []string{"mid@A:down"},
		},
		{
			keys:         "sensors: [s1, s2, s3], actuators: [p3], tolerate: {actuators: 0}",
			limit:        "no faulty switch: aft@B cuts off p3",
			singlePoints: []string{"p3", "aft@B"},
			fails:        []string{"aft@B:down"},
			passes:       [][]string{{"fwd@B:down"}},
		},
	} {
		p := routeText(t, fmt.Appendf(nil, rolesText, c.keys))
		result := verify.Plan(p)
		if result.Err() != nil {
			t.Fatal(result.Err())
		}
		stated := result.Tolerance[0]
		if got := strings.Join(stated.Limits, "\n"); got != c.limit {
			t.Errorf("%s: the limits are %q, want %q", c.keys, got, c.limit)
		}
		if got := stated.SinglePoints; !slices.Equal(got, c.singlePoints) {
			t.Errorf("%s: the single points are %v, want %v", c.keys, got, c.singlePoints)
		}
		if r, warnings := runRoles(t, p, c.fails...); c.fails != nil && (r.Verdict != checker.Fail || warnings == nil) {
			t.Errorf("%s under %v: %s, with the warnings %v", c.keys, c.fails, r.Verdict, warnings)
		}
		for _, s := range p.Switches {
			r, _ := runRoles(t, p, s.Name+":down")
			if isSingle := slices.Contains(stated.SinglePoints, s.Name); isSingle != (r.Verdict == checker.Fail) {
				t.Errorf("%s: with %s down the verdict is %s; the single points are %v",
					c.keys, s.Name, r.Verdict, stated.SinglePoints)
			}
		}
		for _, faults := range c.passes {
			if r, warnings := runRoles(t, p, faults...); r.Verdict != checker.Pass || warnings != nil {
				t.Errorf("%s under %v: %s %v %v", c.keys, faults, r.Verdict, r.Reasons, warnings)
			}
		}
	}
}

func TestAToleratedFaultDoesNotReachATaskThroughAWeakerOne(t *testing.T) {
	p := routeText(t, []byte(`
tolerate: {nodes: 0, switches: 0}
network: {timing: derived, send_delay: 10us, clock_skew: 10us, switches: [hub], fragment_gap: 1ms}
schedule: {cores: 2}
nodes: {gyro: hub, c1: {at: hub, rate: 1Gbps}, c2: hub, c3: hub, motor: hub}
tasks:
  - {name: weak, period: 40ms, wcet: 5ms, sensors: [c1], replicas: [c1], actuators: [motor], rejoin: false,
     output_bytes: 20000}
  - {name: strong, period: 10ms, wcet: 1ms, sensors: [gyro], replicas: [c1, c2, c3], actuators: [motor], rejoin: false,
     tolerate: {replicas: 1}}`))
	if result := verify.Plan(p); result.Timing != verify.Proved {
		t.Fatal(result.TimingSummary)
	}
	strong := simulate(t, p, 400, 1, "c1:burst").Tasks[1]
	if strong.LateCycles > 0 || strong.MissedOutputs > 0 {
		t.Errorf("the timing is proved, but a burst in another task gave %d late cycles and %d missed outputs",
			strong.LateCycles, strong.MissedOutputs)
	}
}
