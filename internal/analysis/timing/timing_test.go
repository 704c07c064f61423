package timing_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func route(t testing.TB, text string, opts planner.Options) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, opts)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// wantVerdict also wants each of the texts in the summary or in the first problem.
func wantVerdict(t *testing.T, p *plan.Plan, want timing.Verdict, texts ...string) {
	t.Helper()
	r := timing.Judge(p, timing.Options{})
	got := r.String()
	if len(r.Problems) > 0 {
		got += "\n" + r.Problems[0].Text
	}
	if r.Verdict != want {
		t.Errorf("want the timing %s, got %s", want, got)
	}
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Errorf("want %q in:\n%s", text, got)
		}
	}
}

func TestAFrameThatOutlastsItsWindowOnASlowLinkIsAViolation(t *testing.T) {
	const design = `
tolerate: {nodes: 0, switches: 0}
network: {switches: [near, far], links: [{between: [near, far], rate: %s}]}
nodes: {probe: near, computer: far, valve: far}
tasks: [{name: level, period: 80ms, wcet: 1ms, sensor_bytes: 1200,
         sensors: [probe], replicas: [computer], actuators: [valve]}]`
	wantVerdict(t, route(t, fmt.Sprintf(design, "2Mbps"), planner.Options{}), timing.Violated,
		"1 of 2 windows is missed", "a frame of probe can reach computer", "near@A to far@A (2Mbps)",
		`100% from task "level"`, "raise that cable's rate")
	wantVerdict(t, route(t, fmt.Sprintf(design, "20Mbps"), planner.Options{}), timing.Proved)
}

// flows has three senders of full frames, each of which takes 123.04 µs on a cable.
func flows(tolerated int, deadline, keys string) string {
	return fmt.Sprintf(`
tolerate: {nodes: %d, switches: 0}
network: {switches: [s]%s}
nodes: {a: s, b: s, c: s, sink: s}
flows:
  - {name: watched, from: a, to: [sink], bag: 8ms, deadline: %s}
  - {name: second, from: b, to: [sink], bag: 8ms}
  - {name: third, from: c, to: [sink], bag: 8ms}`, tolerated, keys, deadline)
}

func TestAFlowsVerdictFollowsItsDeadline(t *testing.T) {
	for _, c := range []struct {
		tolerated int
		deadline  string
		want      timing.Verdict
		text      string
	}{
		{0, "240us", timing.Violated, "even with no other traffic, a frame takes 0.246 ms"},
		{0, "490us", timing.Violated, "1 of 3 flows is late"}, // it is the last of three
		{0, "500us", timing.Proved, "while no sender is faulty"},
		// Each faulty source can send a second frame at once.
		{1, "500us", timing.NotProved, "1 of 3 flows may be late"},
		{1, "630us", timing.Proved, "even with a faulty sender in each role"},
		{2, "630us", timing.NotProved, "the slowest hop is s@A to sink"},
		{2, "760us", timing.Proved, "even with 2 faulty senders"},
	} {
		t.Run(fmt.Sprint(c.tolerated, " faulty, ", c.deadline), func(t *testing.T) {
			wantVerdict(t, route(t, flows(c.tolerated, c.deadline, ""), planner.Options{}), c.want, c.text)
		})
	}
}

func TestEachOfEightPrioritiesWaitsOnlyForThoseAboveIt(t *testing.T) {
	design := func(queueing string) string {
		text := "tolerate: {nodes: 0, switches: 0}\nnetwork: {switches: [s], queueing: " + queueing +
			"}\nnodes:\n  sink: s\n"
		list := "flows:\n"
		for level := range 8 {
			// Its own two cables, one frame for each higher level, and one that has already started.
			frames := 2 + (7 - level) + min(level, 1)
			text += fmt.Sprintf("  n%d: s\n", level)
			list += fmt.Sprintf("  - {name: f%d, from: n%[1]d, to: [sink], bag: 128ms, priority: "+
				"%[1]d, deadline: %dus}\n",
				level, frames*125)
		}
		return text + list
	}
	wantVerdict(t, route(t, design("priority"), planner.Options{}), timing.Proved)
	wantVerdict(t, route(t, design("fifo"), planner.Options{}), timing.Violated, "6 of 8 flows are late")
}

func TestWithoutQueueingAWindowMustAlsoHoldWithoutPriorities(t *testing.T) {
	design := func(queueing string) *plan.Plan {
		nodes, list := "", ""
		for i := range 12 {
			nodes += fmt.Sprintf(", cam%d: s", i)
			list += fmt.Sprintf("  - {name: video%d, from: cam%[1]d, to: [computer], bag: 16ms}\n", i)
		}
		return route(t, fmt.Sprintf(`
tolerate: {nodes: 0, switches: 0}
network: {switches: [s]%s}
nodes: {probe: s, computer: s, valve: s%s}
tasks: [{name: level, priority: 5, period: 20ms, wcet: 1ms, sensors: [probe], replicas: [computer], actuators: [valve]}]
flows:
%s`, queueing, nodes, list), planner.Options{})
	}
	wantVerdict(t, design(", queueing: priority"), timing.Proved)
	wantVerdict(t, design(""), timing.Violated, "on ports without priorities", "queueing: priority")
	wantVerdict(t, design(", queueing: fifo"), timing.Violated)
}

func TestABufferMustHoldItsBacklog(t *testing.T) {
	wantVerdict(t, route(t, flows(0, "1ms", ", buffer_bytes: 3100"), planner.Options{}), timing.Violated,
		"1 buffer overflows", "the port from s@A to sink", "raise buffer_bytes")
	wantVerdict(t, route(t, flows(0, "1ms", ", buffer_bytes: 6200"), planner.Options{}), timing.Proved)
	wantVerdict(t, route(t, flows(0, "1ms", ""), planner.Options{}), timing.Proved, "512 KiB assumed")
}

// pacedSensors sends nine frames in each message. A correct sensor leaves 1 ms between them.
const pacedSensors = `
network: {fragment_gap: 1ms, switches: [x, y, z], links: [[x, y], [y, z]]}
nodes: {g1: x, g2: y, g3: z, c1: x, c2: y, c3: z, m1: x, m2: y, m3: z}
tasks: [{name: steer, period: 120ms, %s wcet: 2ms, sensor_bytes: 13000, output_bytes: 32, state_bytes: 32,
         sensors: [g1, g2, g3], replicas: [c1, c2, c3], actuators: [m1, m2, m3]}]`

func TestWindowsAreSizedForABurstingSensor(t *testing.T) {
	design := fmt.Sprintf(pacedSensors, "")
	declared := route(t, design, planner.Options{DeclaredWindows: true})
	wantVerdict(t, declared, timing.Violated, "is faulty and bursts")
	widened := route(t, design, planner.Options{})
	wantVerdict(t, widened, timing.Proved)

	slow := planner.Retime(widened, 2*time.Millisecond, 2)
	if got, want := slow.Tasks[0].Bound, widened.Tasks[0].Bound+3*time.Millisecond; got != want {
		t.Errorf("with two sends that are each 1.5ms slower, the bound is %v, want %v", got, want)
	}
}

func TestAWindowIsNotWidenedPastTheDeadline(t *testing.T) {
	p := route(t, fmt.Sprintf(pacedSensors, "deadline: 20ms,"), planner.Options{})
	if task := p.Tasks[0]; task.Bound > task.Deadline {
		t.Errorf("the bound was widened to %v", task.Bound)
	}
	wantVerdict(t, p, timing.Violated, "is faulty and bursts")
}

const smallLoop = `
network: {rate: 1Gbps, switches: [x, y], links: [[x, y]]}
nodes: {g1: x, g2: y, g3: y, c1: x, c2: y, c3: y, m1: x, m2: y, m3: y}
tasks: [{name: steer, period: 20ms, wcet: 2ms, sensors: [g1, g2, g3], replicas: [c1, c2, c3], actuators: [m1, m2, m3]}]`

func TestAProvedPlanKeepsItsDeclaredWindows(t *testing.T) {
	p := route(t, smallLoop, planner.Options{})
	declared := route(t, smallLoop, planner.Options{DeclaredWindows: true})
	wantVerdict(t, p, timing.Proved)
	if p.Tasks[0].Bound != declared.Tasks[0].Bound {
		t.Errorf("the bound is %v, and as declared %v", p.Tasks[0].Bound, declared.Tasks[0].Bound)
	}
}

func TestPolicersThatAdmitAFloodAreNotProved(t *testing.T) {
	p := route(t, smallLoop, planner.Options{})
	for _, s := range p.Switches {
		for _, rule := range s.Rules {
			if rule.Police != nil {
				rule.Police.Interval, rule.Police.Burst = 1, 1<<20
			}
		}
	}
	if r := timing.Judge(p, timing.Options{}); r.Verdict == timing.Proved {
		t.Errorf("a flood leaves the timing %s", r)
	}
}

func TestTasksThatNeverMeetDoNotDelayEachOther(t *testing.T) {
	// One message fills the computer's cable for 0.86 ms, and its hop is allowed 0.3 ms.
	p := route(t, `
tolerate: {nodes: 0, switches: 0}
network: {switches: [s], switch_delay: 300us}
nodes: {p1: s, p2: s, computer: s, valve: s}
tasks:
  - &t {name: one, period: 40ms, wcet: 10ms, sensor_bytes: 10000,
        sensors: [p1], replicas: [computer], actuators: [valve]}
  - {<<: *t, name: two, sensors: [p2]}`, planner.Options{})
	wantVerdict(t, p, timing.Proved)
	p.Tasks[1].Offset = p.Tasks[0].Offset
	wantVerdict(t, p, timing.Violated, `50% from task "one", 50% from task "two"`)
}

func TestAMissedDeadlineAndAnOverloadAreViolations(t *testing.T) {
	late := route(t, strings.Replace(smallLoop, "wcet", "deadline: 3ms, wcet", 1), planner.Options{})
	wantVerdict(t, late, timing.Violated, "1 of 1 task misses its deadline")
	crowded := route(t, strings.ReplaceAll(flows(0, "1s", ""), "8ms", "300us"), planner.Options{})
	wantVerdict(t, crowded, timing.Violated, "1 cable is overloaded")
}

// Without priorities, each fast flow is bunched behind its node's bulk flow, and then fills the computer's port.
func TestWithoutQueueingABufferMustAlsoHoldWithoutPriorities(t *testing.T) {
	const design = `
tolerate: {nodes: 0, switches: 0}
network: {switches: [s], buffer_bytes: 16000, send_delay: 5ms, switch_delay: 5ms%s}
nodes: {probe: s, computer: s, valve: s, a: s, b: s, c: s, d: s, e: s, f: s}
tasks: [{name: t, period: 50ms, wcet: 1ms, sensors: [probe], replicas: [computer], actuators: [valve]}]
flows:
  - {name: bulk1, from: a, to: [d], bag: 4ms, jitter: 100ms}
  - {name: bulk2, from: b, to: [e], bag: 4ms, jitter: 100ms}
  - {name: bulk3, from: c, to: [f], bag: 4ms, jitter: 100ms}
  - {name: fast1, from: a, to: [computer], bag: 500us, priority: high}
  - {name: fast2, from: b, to: [computer], bag: 500us, priority: high}
  - {name: fast3, from: c, to: [computer], bag: 500us, priority: high}`
	wantVerdict(t, route(t, fmt.Sprintf(design, ", queueing: priority"), planner.Options{}), timing.Proved)
	wantVerdict(t, route(t, fmt.Sprintf(design, ", queueing: fifo"), planner.Options{}), timing.Violated)
	unstated := route(t, fmt.Sprintf(design, ""), planner.Options{})
	if r := timing.Judge(unstated, timing.Options{}); r.Verdict == timing.Proved {
		t.Errorf("a port that can drop the task's frames leaves the timing %s", r)
	}
}
