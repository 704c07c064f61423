package checker

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// trialCycles is two whole batches of testimony.
const trialCycles = 2 * record.BatchCycles

const trialTopology = `
network: {switches: [a, b], links: [[a, b]]}
nodes: {s1: a, s2: a, s3: a, r1: a, r2: a, r3: a, a1: a, a2: a, a3: a, m1: a, m2: a, m3: a, cam: a, screen: a}
tasks:
  - {name: loop, period: 25ms, wcet: 10ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [a1, a2, a3]}
`

// A trial is a run whose events are written by hand. It starts as a clean run of one task, with three nodes
// in each role.
type trial struct {
	*testing.T
	run    *record.Run
	events []record.Event
	faulty []string
}

func newTrial(t *testing.T, fabric record.Fabric) *trial {
	tr := &trial{T: t, run: testRun()}
	tr.run.Fabric, tr.run.Cycles = fabric, trialCycles
	task := &tr.run.Tasks[0]
	task.Sensors = []string{"s1", "s2", "s3"}
	task.Replicas = []string{"r1", "r2", "r3"}
	task.Actuators = []string{"a1", "a2", "a3"}
	task.Rounds[0].Accept = &plan.Span{To: 2 * ms}
	task.Rounds[0].Receive = plan.Span{To: 4 * ms}
	task.Rounds[1].Receive = plan.Span{From: 14 * ms, To: 18 * ms}
	tr.setTopology("")
	commit := record.Event{Kind: record.Committed, Input: 1, Rank: 2, State: 2, Output: 3}
	if fabric != record.Simulator {
		commit.Took = ms
	}
	for cycle := range int64(trialCycles) {
		for i, node := range task.Sensors {
			tr.add(record.Event{Node: node, Cycle: cycle, Kind: record.Sensed, Rank: float64(1 + i)})
		}
		for _, node := range task.Replicas {
			commit.Node, commit.Cycle = node, cycle
			tr.add(commit)
		}
		for _, node := range task.Actuators {
			tr.add(record.Event{Node: node, Cycle: cycle, Kind: record.Acted, Output: 3, At: 16 * ms})
		}
	}
	return tr
}

// setTopology stores trialTopology in the run, with more sections.
func (tr *trial) setTopology(more string) {
	topo, err := topology.Parse("trial", []byte(trialTopology+more))
	if err != nil {
		tr.Fatal(err)
	}
	if tr.run.Topology, err = json.Marshal(topo); err != nil {
		tr.Fatal(err)
	}
}

func (tr *trial) withManagers() *trial {
	tr.setTopology("managers: {nodes: [m1, m2, m3], requesters: [m1, m2, m3]}")
	tr.run.Guards = []string{"guard:a:A", "guard:a:B"}
	tr.run.Services = []record.Service{
		{Service: plan.Service{Name: servicespec.Management}, Nodes: []string{"m1", "m2", "m3"}},
	}
	return tr
}

func (tr *trial) add(events ...record.Event) { tr.events = append(tr.events, events...) }

// serve adds an event of the first service, in the given cycle.
func (tr *trial) serve(node string, cycle int64, typed record.ServiceEvent) {
	e := record.NewServed(0, tr.run.CycleStart(0, cycle), typed)
	e.Node = node
	tr.add(e)
}

// change edits a node's accounts of the cycles from first to last.
func (tr *trial) change(node string, first, last int64, edit func(*record.Event)) {
	for i := range tr.events {
		if e := &tr.events[i]; e.Node == node && first <= e.Cycle && e.Cycle <= last {
			edit(e)
		}
	}
}

func (tr *trial) remove(node string, first, last int64) {
	tr.events = slices.DeleteFunc(tr.events, func(e record.Event) bool {
		return e.Node == node && first <= e.Cycle && e.Cycle <= last
	})
}

// inject makes something faulty in the cycles from first to last.
func (tr *trial) inject(name string, first, last int64) {
	end := tr.run.CycleStart(0, last+1)
	tr.run.Faults = append(tr.run.Faults,
		record.Fault{Name: name, From: tr.run.CycleStart(0, first), To: end, Recovered: end})
}

func (tr *trial) check() *Report {
	c := New(tr.run, tr.faulty)
	for i := range tr.events {
		c.Add(&tr.events[i])
	}
	return c.Finish(record.End{At: tr.run.CycleStart(0, trialCycles)})
}

// want checks the run, and requires a verdict and, unless that is Pass, a reason that holds the text.
func (tr *trial) want(verdict Verdict, reason string) *Report {
	tr.Helper()
	r := tr.check()
	wantVerdict(tr.T, r, verdict, reason)
	return r
}

func wantVerdict(t *testing.T, r *Report, verdict Verdict, reason string) {
	t.Helper()
	if r.Verdict != verdict {
		t.Errorf("the verdict is %q, want %q; the reasons are %q", r.Verdict, verdict, r.Reasons)
	} else if verdict != Pass && !mentions(r.Reasons, reason) {
		t.Errorf("no reason says %q: %q", reason, r.Reasons)
	}
}

func wantUnchecked(t *testing.T, r *Report, text string) {
	t.Helper()
	if !mentions(r.Unchecked, text) {
		t.Errorf("the checks not made do not include %q: %q", text, r.Unchecked)
	}
}

func mentions(lines []string, text string) bool {
	return slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, text) })
}

func actWrongly(e *record.Event) { e.Output = 9 }

func actNever(e *record.Event) { e.Kind, e.Output = record.Missed, 0 }

func divergeState(e *record.Event) { e.State = 9 }

func skipFor(cause string) func(*record.Event) {
	return func(e *record.Event) {
		*e = record.Event{Node: e.Node, Cycle: e.Cycle, Kind: record.Waited, Cause: cause}
	}
}
