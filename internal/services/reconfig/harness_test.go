package reconfig_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// ring describes a test network: a triangle with a tail, which is cut off when its neighbour is down.
type ring struct {
	f           int
	voter       topology.Voter
	protocol    topology.Protocol
	crossLinks  string // the cross-link positions
	managerKeys string // further YAML keys of the managers section
	requesters  string // "r" makes the replicas the requesters
	derived     bool   // whether the timing is derived
	early       bool   // whether the task decides early
}

var voters = []topology.Voter{topology.NBuffer, topology.SingleBuffer}

// routed caches each ring's plan. Tests must not modify these plans.
var routed = map[ring]*plan.Plan{}

func (r ring) route(t testing.TB) *plan.Plan {
	t.Helper()
	if routed[r] == nil {
		routed[r] = r.plan(t)
	}
	return routed[r]
}

func (r ring) plan(t testing.TB) *plan.Plan {
	t.Helper()
	positions := []string{"a", "b", "c", "tail"}
	lists := map[string]string{}
	nodes := ""
	for role, prefix := range []string{"s", "r", "x", "m", "q"} {
		var names []string
		for i := range 2*r.f + 1 {
			names = append(names, fmt.Sprint(prefix, i+1))
			nodes += fmt.Sprintf("%s: %s, ", names[i], positions[(i+role)%len(positions)])
		}
		lists[prefix] = "[" + strings.Join(names, ", ") + "]"
	}
	timing := ""
	if r.derived {
		timing = "\n  timing: derived\n  switch_latency: 16us"
	}
	text := fmt.Sprintf(`
tolerate: {nodes: %d}
network:
  rate: 1Gbps%s
  switches: [a, b, c, tail]
  links: [[a, b], [b, c], [c, a], [c, tail]]
  cross_links: {at: [%s], max: %d}
nodes: {%sspare: a}
tasks: [{name: loop, protocol: %s, period: 50ms, wcet: 1ms, sensors: %s, replicas: %s, spares: [spare],
  actuators: %s, state_bytes: 64, early: %t}]
managers: {nodes: %s, requesters: %s, voter: %s, period: 25ms, headroom: 2ms, %s}
`, r.f, timing, orDefault(r.crossLinks, "a, b, c"), strings.Count(orDefault(r.crossLinks, "a, b, c"), ",")+1, nodes,
		orDefault(r.protocol, topology.CrossTalk),
		lists["s"], lists["r"], lists["x"], r.early, lists["m"], lists[orDefault(r.requesters, "q")],
		orDefault(r.voter, topology.NBuffer), r.managerKeys)
	topo, err := topology.Parse("ring", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err == nil {
		err = verify.Plan(p).Err()
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func orDefault[S ~string](s, otherwise S) S {
	if s == "" {
		return otherwise
	}
	return s
}

// trial is one simulated run. It ends shortly after its last answer and its last fault.
type trial struct {
	plan      *plan.Plan
	seed      uint64
	faults    []string
	requests  []requester.Spec
	cycles    int64 // the most cycles to run
	minCycles int64
}

func parseSpecs(t testing.TB, p *plan.Plan, texts ...string) (specs []requester.Spec) {
	t.Helper()
	for _, text := range texts {
		spec, err := requester.ParseSpec(text, p)
		if err != nil {
			t.Fatal(err)
		}
		specs = append(specs, spec)
	}
	return specs
}

func (tr trial) run(t testing.TB) *checker.Report {
	t.Helper()
	var faults []fault.Spec
	for _, text := range tr.faults {
		spec, err := fault.Parse(text, tr.plan)
		if err != nil {
			t.Fatal(err)
		}
		faults = append(faults, spec)
	}
	run := record.NewRun(tr.plan, tr.plan, "sim", tr.cycles)
	run.Start = sim.Start
	fault.Schedule(&run, faults)
	if err := requester.Schedule(&run, tr.plan, tr.requests); err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	openEnded := run // the trial stops the run soon after the last answer
	openEnded.Cycles = 0
	check := checker.New(&openEnded, nil)
	answers := 0
	until := run.End()
	var reached time.Duration
	end, err := sim.Run(ctx, sim.Config{Plan: tr.plan, Run: &run, Seed: tr.seed, Record: func(e *record.Event) {
		check.Add(e)
		if e.Cause == "answered" && e.Node == "q1" {
			answers++
			if answers == len(tr.requests) {
				until = max(e.At, run.FirstTickStart()+time.Duration(tr.minCycles)*run.Tick()) + 60*run.Tick()
			}
		}
	}, Progress: func(now time.Duration) {
		reached = now
		if now > until {
			stop()
		}
	}, Warn: func(name, message string) { t.Logf("%s: %s", name, message) }})
	if errors.Is(err, context.Canceled) {
		end = record.End{At: reached - 2*run.LongestPeriod()}
	} else if err != nil {
		t.Fatal(err)
	}
	return check.Finish(end)
}

// wantClean requires a pass with no bad cycle, and every switch on its newest table.
func wantClean(t testing.TB, r *checker.Report) {
	t.Helper()
	task := r.Tasks[0]
	var broken string
	switch {
	case r.Verdict != checker.Pass:
		broken = fmt.Sprintf("the verdict is %s: %v", r.Verdict, r.Reasons)
	case task.Disagreements+task.WrongOutputs+task.MissedOutputs != 0:
		broken = fmt.Sprintf("%d disagreements, %d wrong outputs and %d missed outputs",
			task.Disagreements, task.WrongOutputs, task.MissedOutputs)
	case task.Latency.Max > task.Bound:
		broken = fmt.Sprintf("a latency of %v exceeds the bound of %v", task.Latency.Max, task.Bound)
	case len(r.Management.Behind) > 0:
		broken = fmt.Sprintf("%v lack their newest table", r.Management.Behind)
	default:
		return
	}
	t.Fatalf("under %v: %s\n%s", r.Faults, broken, logOf(r, 12))
}

func logOf(r *checker.Report, last int) (text string) {
	for _, e := range r.Management.Log[max(0, len(r.Management.Log)-last):] {
		text += fmt.Sprintln(e.At, e.Kind, e.Text)
	}
	return text
}

// outcomes lists the outcomes of the first requester's requests.
func outcomes(r *checker.Report) (all []string) {
	for _, q := range r.Management.Requests {
		if q.By == "q1" {
			all = append(all, q.Outcome)
		}
	}
	return all
}
