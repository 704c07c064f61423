package lab

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func routeText(t *testing.T, text string) *plan.Plan {
	t.Helper()
	testenv.NeedRoot(t)
	topo, err := topology.Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// upForTest builds a persistent lab, and opens it.
func upForTest(t *testing.T, p *plan.Plan, h Hardware) *network {
	t.Helper()
	t.Setenv("XTPLAN_LABS", t.TempDir())
	if _, err := Up(t.Context(), DefaultName, p, h); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _, _ = Down(context.WithoutCancel(t.Context()), DefaultName) })
	d, _ := stateDirOf(DefaultName)
	n, err := d.openNetwork()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.close)
	return n
}

func runInDefaultLab(ctx context.Context, cfg Config) (record.End, error) {
	return RunIn(ctx, DefaultName, cfg)
}

func TestAStalledPlaneCostsNoOutput(t *testing.T) {
	// In 60 cycles, a sensor queues more frames than its send buffer holds.
	p := routeText(t, `
network: {timing: derived, rate: 1Gbps, switches: [x, y], links: [[x, y]]}
nodes: {s1: x, s2: y, s3: y, r1: x, r2: y, r3: y}
tasks: [{name: loop, early: true, period: 50ms, wcet: 1ms, sensor_bytes: 14000,
         sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [s1, s2, s3]}]`)
	n := upForTest(t, p, Hardware{Mode: dataplane.TC})
	for _, name := range n.hosts() {
		for _, port := range n.portsOf(name) {
			if port.Plane != "B" && !strings.HasSuffix(name, "@B") {
				continue
			}
			stall := func() error { return testenv.Throttle(port.Interface, testenv.Stalled) }
			if err := n.namespaces[name].Do(stall); err != nil {
				t.Fatal(err)
			}
		}
	}
	r := checkRuns(t, runInDefaultLab, Config{Plan: p})
	wantPass(t, r, dataplane.TC)
	if task := r.Tasks[0]; task.MissedOutputs > task.LateCycles {
		t.Errorf("%d outputs were missed, and the host was late in %d cycles", task.MissedOutputs, task.LateCycles)
	}
	if len(r.Suspects) == 0 || r.Suspects[0].Name != "plane B" {
		t.Errorf("the suspects are %+v, want plane B first", r.Suspects)
	}
}

func TestMessagesOfOneMebibyteCrossCablesOf100Megabits(t *testing.T) {
	p := routeText(t, `
tolerate: {nodes: 0, switches: 1}
network: {timing: derived, rate: 100Mbps, buffer_bytes: 8000000, switches: [x, y], links: [[x, y]]}
nodes: {camera: x, computer: y, valve: y}
tasks: [{name: see, period: 2s, wcet: 20ms, sensor_bytes: 1048576,
         sensors: [camera], replicas: [computer], actuators: [valve]}]`)
	// A busy host's shaper falls behind its rate. The gate would then cut the message short, and no node
	// could tell that the host was late. So the send delay is several times the message's time on the wire.
	r := runAndCheck(t, Config{Plan: p, LineRate: true, Cycles: 2, SendDelay: 400 * time.Millisecond})
	wantPass(t, r, dataplane.TC)
	const onOneCable = 1048576 * 8 * time.Second / 100_000_000
	if task := r.Tasks[0]; !r.LineRate || task.Latency.Min < onOneCable || task.MissedOutputs > 0 {
		t.Errorf("line rate %v: %d outputs were missed, and the quickest took %v, want at least %v",
			r.LineRate, task.MissedOutputs, task.Latency.Min, onOneCable)
	}
}

func TestALineRateLabGivesEveryPortItsRateAndPriorities(t *testing.T) {
	p := routeText(t, `
network: {queueing: priority, rate: 100Mbps, switches: [x, y], links: [[x, y]]}
nodes: {s1: x, s2: y, s3: y, r1: x, r2: y, r3: y}
tasks: [{name: loop, priority: 6, period: 50ms, wcet: 1ms,
         sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [s1, s2, s3]}]
flows: [{name: logs, from: s1, to: [r2], bag: 4ms}]
managers: {nodes: [r1, r2, r3], requesters: [r1, r2, r3], period: 50ms}`)
	n := upForTest(t, p, Hardware{LineRate: true})
	wantPass(t, checkRuns(t, runInDefaultLab, Config{Plan: p, Cycles: 20}, "s1:equivocate", "x@A:omit"), dataplane.TC)
	for _, name := range n.hosts() {
		for _, port := range n.portsOf(name) {
			if err := n.namespaces[name].Do(func() error {
				state, _ := qdisc.Inspect(port.Interface)
				classifies, err := qdisc.Classifies(port.Interface, wire.PrioritiesByVL(p))
				if !state.OwnShaper || !classifies {
					t.Errorf("%s of %s has %+v; it has the plan's priorities: %v",
						port.Interface, name, state, classifies)
				}
				return err
			}); err != nil {
				t.Fatal(err)
			}
		}
	}
	if _, err := Up(t.Context(), DefaultName, p, Hardware{}); err == nil {
		t.Error("a lab without line rate was taken to be the same")
	}
	if err := n.namespaces["s1"].Do(func() error { return testenv.Throttle("planeA", 1e6) }); err != nil {
		t.Fatal(err)
	}
	if problems := n.status().Nodes[0].Problems; len(problems) != 1 || !strings.Contains(problems[0], "planned rate") {
		t.Errorf("with its shaper replaced, s1 has the problems %q", problems)
	}
}
