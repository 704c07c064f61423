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

// ring is a triangle with a tail, whose switch is cut off when its neighbour is down.
type ring struct {
	f          int
	voter      topology.Voter
	protocol   topology.Protocol
	at         string // the cross-link positions
	more       string // keys of the managers
	requesters string // "r" makes the replicas the requesters
}

var voters = []topology.Voter{topology.NBuffer, topology.SingleBuffer}

// routed holds each ring's plan, which no test may change.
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
	text := fmt.Sprintf(`
tolerate: {nodes: %d}
network:
  rate: 1Gbps
  switches: [a, b, c, tail]
  links: [[a, b], [b, c], [c, a], [c, tail]]
  cross_links: {at: [%s], max: %d}
nodes: {%sspare: a}
tasks: [{name: loop, protocol: %s, period: 50ms, wcet: 1ms, sensors: %s, replicas: %s, spares: [spare], actuators: %s, state_bytes: 64}]
managers: {nodes: %s, requesters: %s, voter: %s, period: 25ms, headroom: 2ms, %s}
`, r.f, or(r.at, "a, b, c"), strings.Count(or(r.at, "a, b, c"), ",")+1, nodes, or(r.protocol, topology.CrossTalk),
		lists["s"], lists["r"], lists["x"], lists["m"], lists[or(r.requesters, "q")],
		or(r.voter, topology.NBuffer), r.more)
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

func or[S ~string](s, otherwise S) S {
	if s == "" {
		return otherwise
	}
	return s
}

// trial is one simulated run. It ends a little after its last answer and its last fault.
type trial struct {
	plan     *plan.Plan
	seed     uint64
	faults   []string
	requests []requester.Spec
	cycles   int64 // at most
	least    int64
}

func ask(t testing.TB, p *plan.Plan, texts ...string) (specs []requester.Spec) {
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
	check := checker.New(&run, nil)
	answers := 0
	until := run.End()
	var reached time.Duration
	end, err := sim.Run(ctx, sim.Config{Plan: tr.plan, Run: &run, Seed: tr.seed, Record: func(e *record.Event) {
		if check.Add(e); e.Cause == "answered" && e.Node == "q1" {
			if answers++; answers == len(tr.requests) {
				until = max(e.At, run.Zero()+time.Duration(tr.least)*run.Tick()) + 60*run.Tick()
			}
		}
	}, Progress: func(now time.Duration) {
		if reached = now; now > until {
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

// wantClean requires a pass with no cycle amiss, and every switch on its newest table.
func wantClean(t testing.TB, r *checker.Report) {
	t.Helper()
	task := r.Tasks[0]
	if r.Verdict != checker.Pass || task.Disagreements+task.WrongOutputs+task.MissedOutputs != 0 ||
		task.Latency.Max > task.Bound || len(r.Management.Behind) > 0 {
		t.Fatalf("under %v: %s %v, behind: %v\n%+v\n%s",
			r.Faults, r.Verdict, r.Reasons, r.Management.Behind, task, logOf(r, 12))
	}
}

func logOf(r *checker.Report, last int) (text string) {
	for _, e := range r.Management.Log[max(0, len(r.Management.Log)-last):] {
		text += fmt.Sprintln(e.At, e.Kind, e.Text)
	}
	return text
}

// outcomes lists what the first requester was told.
func outcomes(r *checker.Report) (all []string) {
	for _, q := range r.Management.Requests {
		if q.By == "q1" {
			all = append(all, q.Outcome)
		}
	}
	return all
}
