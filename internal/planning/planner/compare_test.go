package planner_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// compare returns the rows keyed by task and protocol, as in "loop om".
func compare(t *testing.T, topo *topology.Topology) map[string]planner.Comparison {
	t.Helper()
	all, err := planner.Compare(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	rows := map[string]planner.Comparison{}
	for _, c := range all {
		rows[c.Task+" "+string(c.Protocol)] = c
		if (c.Plan == nil) == (c.Problem == "") {
			t.Fatalf("a row needs either a plan or a problem: %+v", c)
		}
		if c.Plan != nil && (verify.Plan(c.Plan).Err() != nil || planner.Problems(c.Plan) != nil) {
			t.Errorf("%s is said to fit %s: %v %q",
				c.Protocol, c.Task, verify.Plan(c.Plan).Err(), planner.Problems(c.Plan))
		}
	}
	if len(rows) != len(topo.Tasks)*len(topology.Protocols()) {
		t.Fatalf("%d rows", len(rows))
	}
	return rows
}

func TestComparisonAgreesWithRouteAndItsTables(t *testing.T) {
	const ms = time.Millisecond
	topo := hub(t, "n4: a", "n4: a, v1: a, v2: a, v3: a", "actuators: [n1, n2, n3]", "actuators: [v1, v2, v3]")
	topo.Tasks[0].NoRejoin = true // the state round is not in Bytes, and its traffic can widen other windows
	rows := compare(t, topo)
	for protocol, want := range map[topology.Protocol]struct {
		replicas  int
		processor time.Duration
	}{
		// Under sm a replica signs 3 times, and checks 2 and then 6 signatures.
		topology.CrossTalk: {3, 4 * ms}, topology.IGOR: {4, 12 * ms}, topology.SM: {3, 4*ms + 11*ms/10},
		topology.OM: {4, 4 * ms}, topology.TC: {4, 4 * ms}, topology.NoBFT: {3, 4 * ms}, topology.NoRep: {1, 4 * ms},
		topology.SGBB: {3, 4 * ms}, topology.TCons: {3, 4 * ms},
	} {
		topo.Tasks[0].Protocol = protocol
		p := route(t, topo, planner.Options{})
		row := rows["loop "+string(protocol)]
		var bytes float64
		for _, l := range planner.Loads(p) {
			if l.To == "n1" {
				bytes += l.Percent / 100 * float64(l.Rate) / 8 * topo.Tasks[0].Period.Seconds()
			}
		}
		if row.Timeline.Bound != p.Tasks[0].Bound {
			t.Errorf("%s: the bound is %v, but Route gives %v", protocol, row.Timeline.Bound, p.Tasks[0].Bound)
		}
		if row.Bytes != int64(bytes+0.5) {
			t.Errorf("%s: a replica receives %d bytes, but the tables deliver %.0f", protocol, row.Bytes, bytes)
		}
		if row.Replicas != want.replicas {
			t.Errorf("%s: %d replicas, want %d", protocol, row.Replicas, want.replicas)
		}
		if row.Processor != want.processor {
			t.Errorf("%s: the processor time is %v, want %v", protocol, row.Processor, want.processor)
		}
	}
}

func TestTaskThatDoesNotFitIsExplainedAndAffectsNoOtherTask(t *testing.T) {
	for _, c := range []struct{ keys, protocol, want string }{
		{"spares: []", "om", "it takes 4 replicas, and the task has 3"},
		{"deadline: 15ms", "crosstalk", "it misses the deadline of 15ms by"},
		{"period: 10ms", "crosstalk", "the period is too short: the receive window"},
		{"state_bytes: 1000000", "igor", "the period is too short: dispersing"},
		{"period: 51ms", "igor", "the schedule has no room"},
		{"sensor_bytes: 1000000, period: 1h, sensors: [n1, n2, n3, n4, n5, n6]", "om", "over the limit of 16 MiB"},
		{"sensor_bytes: 4000", "om", "it overloads the cable from a@A to n1"},
	} {
		old, added := secondTask(c.keys)
		edits := []string{old, added, "n4: a", "n4: a, n5: a, n6: a"}
		if strings.Contains(c.want, "overloads") {
			edits = append(edits, "tasks:", "flows: [{name: video, from: n5, to: [n1], bag: 150us}]\ntasks:")
		}
		rows := compare(t, hub(t, edits...))
		if got := rows["other "+c.protocol].Problem; !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.keys, got, c.want)
		}
		if got := rows["loop "+c.protocol].Problem; got != "" {
			t.Errorf("%s: the first task has the problem %q", c.keys, got)
		}
	}
}

func TestNetworksLimitsAreReportedForTheAffectedProtocols(t *testing.T) {
	rows := compare(t, hub(t, "never: [a]", "max: 1"))
	got := rows["loop crosstalk"]
	if !strings.Contains(got.Problem, "raise cross_links.max") {
		t.Errorf("crosstalk's problem is %q, want the budget of positions", got.Problem)
	}
	if got.Timeline != nil {
		t.Error("crosstalk has a timeline without a placement")
	}
	if problem := rows["loop igor"].Problem; problem != "" {
		t.Errorf("igor needs no cross-links, but has the problem %q", problem)
	}
	old, added := flow("{name: video, from: n4, to: [n1], bag: 100us}")
	for name, row := range compare(t, hub(t, old, added)) {
		if !strings.HasPrefix(row.Problem, "the flows alone overload") {
			t.Errorf("%s: got %q", name, row.Problem)
		}
	}
}

func TestCompareStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := planner.Compare(ctx, hub(t), planner.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestATaskIsNotBlamedForAnotherTasksViolation(t *testing.T) {
	// A frame of bulk holds the trunk for 4 ms, which makes both tasks miss their windows of 2 ms.
	rows := compare(t, parse(t, `
tolerate: {nodes: 0, switches: 0}
network: {switches: [x, y], links: [{between: [x, y], rate: 2Mbps}]}
nodes: {s1: x, s2: x, r1: y, r2: y, a: y}
tasks:
  - {name: small, period: 50ms, wcet: 1ms, sensor_bytes: 8, sensors: [s1], replicas: [r1], actuators: [a]}
  - {name: bulk, period: 50ms, wcet: 1ms, sensor_bytes: 900, sensors: [s2], replicas: [r2], actuators: [a]}`))
	if bulk := rows["bulk norep"]; bulk.Timing != timing.Violated || bulk.Plan != nil {
		t.Errorf("bulk's timing is %q, want violated and no plan to run", bulk.Timing)
	}
	if small := rows["small norep"]; small.Timing != timing.Proved {
		t.Errorf("small's timing is %q, want proved: %s", small.Timing, small.Problem)
	}
}
