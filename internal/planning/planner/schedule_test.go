package planner_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// planOnSharedReplicas plans tasks t0… on the same replicas. Each is given as "period/wcet" in ms.
func planOnSharedReplicas(t *testing.T, schedule string, tasks ...string) *plan.Plan {
	t.Helper()
	text := "schedule: " + schedule + "\nnetwork: {switches: [x, y], links: [[x, y]]}\n" +
		"nodes: {a: x, b: x, c: y}\ntasks:\n"
	for i, task := range tasks {
		period, wcet, _ := strings.Cut(task, "/")
		text += fmt.Sprintf("- {name: t%d, period: %sms, wcet: %sms, "+
			"sensors: [a, b, c], replicas: [a, b, c], actuators: [a, b, c]}\n", i, period, wcet)
	}
	p, err := planner.Route(t.Context(), parse(t, text), planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestRouteFitsWhatTheHeuristicCannot(t *testing.T) {
	// The gaps of 20 ms hold 8+12 each; the heuristic starts with 8+8.
	p := planOnSharedReplicas(t, "{slot: 1ms}", "25/5", "50/8", "50/8", "50/12", "50/12")
	if err := verify.Plan(p).Err(); err != nil || planner.Problems(p) != nil {
		t.Fatal(err, planner.Problems(p))
	}
	if planner.Schedule(p.Tasks, p.Topology.Schedule, planner.ScheduleOptions{HeuristicOnly: true}) {
		t.Fatal("the heuristic fits it too")
	}
	want := []string{
		`task "t4" has no room on a, which has 1 core: ` +
			`the plan gives it no core, though a schedule exists; route the topology again`,
	}
	if got := planner.Problems(p); !reflect.DeepEqual(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestProblemsNameTheTaskTheResourceAndTheProof(t *testing.T) {
	for _, c := range []struct{ schedule, tasks, want string }{
		{
			"{}", "25/10 25/10 25/10",
			`task "t2" has no room on a, which has 1 core: ` +
				`with "t0" and "t1" the load is 120.0%, so no schedule exists; raise schedule.cores`,
		},
		{
			"{}", "25/10 200/20",
			`with "t0" it takes 2 cores, as no two of them can share one ` +
				`(its 20ms and the 10ms of "t0" do not fit in 25ms,`,
		},
		{"{cores: 2}", "21/2 22/2 23/2", `which has 2 cores: with "t0" and "t1" it takes 3 cores`},
		{"{}", "25/5 50/15 50/15 50/10", "the load is 100.0%, but a full search proved that no schedule exists"},
		{"{slot: 2ms}", "25/6 50/14 50/14 50/8", "the search gave up, though a schedule may exist"},
		{"{}", "25/30", "it executes for 30ms in every 25ms, so no schedule exists"},
		{"{}", strings.Repeat("40/5 ", 9), `with "t0", "t1", "t2", "t3" and 4 more tasks the load is 112.5%`},
	} {
		p := planOnSharedReplicas(t, c.schedule, strings.Fields(c.tasks)...)
		got := strings.Join(planner.Problems(p), "\n")
		if !strings.Contains(got, c.want) || strings.Count(got, "has no room") != 1 {
			t.Errorf("%s on %s: got %s\nwant %s", c.tasks, c.schedule, got, c.want)
		}
	}
}

func TestEveryTaskWithoutRoomIsNamedButOnlyTheFirstAreExamined(t *testing.T) {
	problems := planner.Problems(planOnSharedReplicas(t, "{}", strings.Fields(strings.Repeat("40/20 ", 20))...))
	if len(problems) != 18 || !strings.Contains(problems[15], "150.0%") ||
		!strings.HasPrefix(problems[17], `task "t19" has no room either`) {
		t.Errorf("got %q", problems)
	}
}

func TestRetimeSchedulesAgainAndLeavesTheOriginal(t *testing.T) {
	tasks := []string{"25/5", "50/8", "50/8", "50/12", "50/12"}
	for _, slot := range []time.Duration{0, time.Millisecond} {
		schedule := fmt.Sprintf("{slot: %dus}", slot.Microseconds())
		p := planOnSharedReplicas(t, schedule, tasks...)
		for stretch := 1; stretch <= 4; stretch++ {
			slow := planner.Retime(p, 3300*time.Microsecond, stretch)
			if err := verify.Plan(slow).Err(); err != nil || planner.Problems(slow) != nil {
				t.Errorf("slot %v, stretch %d: %v %q", slot, stretch, err, planner.Problems(slow))
			}
		}
		if !reflect.DeepEqual(p.Tasks, planOnSharedReplicas(t, schedule, tasks...).Tasks) {
			t.Error("Retime changed the original")
		}
	}
}

func TestScheduleAcceptsAnEmptyList(t *testing.T) {
	if !planner.Schedule(nil, topology.Schedule{Cores: 1}, planner.ScheduleOptions{}) {
		t.Error("an empty list of tasks does not fit")
	}
}
