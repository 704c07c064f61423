package jobs_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

var campaignSize = flag.Int("runs", 4, "how many simulations the campaign makes")

// vehicle has a 40 Hz loop, three executors and two groups of verifiers.
type vehicle struct {
	f        int
	protocol topology.JobProtocol
}

var routed = map[vehicle]*plan.Plan{}

func names(prefix string, first, count int) (all []string) {
	for i := range count {
		all = append(all, fmt.Sprint(prefix, first+i))
	}
	return all
}

func (v vehicle) group(g int) []string { return names("v", 1+g*(2*v.f+1), 2*v.f+1) }

func (v vehicle) route(t *testing.T) *plan.Plan {
	t.Helper()
	if routed[v] != nil {
		return routed[v]
	}
	loop, nodes := names("fc", 1, 2*v.f+1), ""
	for i, name := range slices.Concat(loop, v.group(0), v.group(1), names("e", 1, 3)) {
		nodes += fmt.Sprintf("%s: %c, ", name, "ab"[i%2])
	}
	topo, err := topology.Parse("vehicle", fmt.Appendf(nil, `
tolerate: {nodes: %d}
network: {rate: 1Gbps, switches: [a, b], links: [[a, b]]}
nodes: {%scam: a, disp: b}
tasks: [{name: loop, period: 25ms, wcet: 1ms, sensors: [%[3]s], replicas: [%[3]s], actuators: [%[3]s], state_bytes: 64}]
jobs: [{name: roots, protocol: %s, inputs: [cam], executors: [e1, e2, e3], verifiers: [[%s], [%s]],
  outputs: [disp], timeout: 200ms}]
`, v.f, nodes, strings.Join(loop, ", "), v.protocol, strings.Join(v.group(0), ", "), strings.Join(v.group(1), ", ")))
	if err == nil {
		routed[v], err = planner.Route(t.Context(), topo, planner.Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
	return routed[v]
}

func (v vehicle) schedule(t *testing.T, cycles int64, faults []string) *record.Run {
	t.Helper()
	p := v.route(t)
	var specs []fault.Spec
	for _, text := range faults {
		spec, err := fault.Parse(text, p)
		if err != nil {
			t.Fatal(err)
		}
		specs = append(specs, spec)
	}
	run := record.NewRun(p, p, "sim", cycles)
	run.Start = sim.Start
	fault.Schedule(&run, specs)
	return &run
}

// run simulates until the output has the result of every task, which must be within 4,000 cycles.
func (v vehicle) run(t *testing.T, seed uint64, tasks int, faults ...string) *checker.Report {
	t.Helper()
	p := v.route(t)
	run := v.schedule(t, 4000, faults)
	app := builtin.Roots{Tasks: tasks}
	due := 0
	for source, _ := app.Source(job.Job{}, 0); tasks > 0; tasks-- {
		if app.Kind(source.Next(0))&job.Compute != 0 {
			due++
		}
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	openEnded := *run // the last result stops the run
	openEnded.Cycles = 0
	check := checker.New(&openEnded, nil)
	reached := time.Duration(0)
	_, err := sim.Run(ctx, sim.Config{
		Plan: p,
		Run:  run,
		Seed: seed,
		Apps: node.Apps{Jobs: []job.App{app}},
		Record: func(e *record.Event) {
			check.Add(e)
			if e.Cause == "delivered" {
				due--
				if due == 0 {
					reached = e.At
					stop()
				}
			}
		},
	})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("seed %d under %v: %d results never came (%v)", seed, faults, due, err)
	}
	return check.Finish(record.End{At: reached - 2*run.LongestPeriod()})
}

// wantClean requires right results, no correct node barred, and a loop that missed nothing.
func wantClean(t *testing.T, r *checker.Report) checker.Job {
	t.Helper()
	loop, j := r.Tasks[0], r.Jobs[0]
	switch {
	case r.Verdict != checker.Pass:
		t.Fatalf("under %v: the verdict is %s: %v", r.Faults, r.Verdict, r.Reasons)
	case j.Wrong > 0:
		t.Fatalf("under %v: %d results were wrong", r.Faults, j.Wrong)
	case j.Delivered == 0:
		t.Fatalf("under %v: no result was delivered", r.Faults)
	case loop.Disagreements+loop.WrongOutputs+loop.MissedOutputs > 0:
		t.Fatalf("under %v: the loop had %d disagreements, %d wrong outputs and %d missed outputs",
			r.Faults, loop.Disagreements, loop.WrongOutputs, loop.MissedOutputs)
	case loop.Latency.Max > loop.Bound:
		t.Fatalf("under %v: the loop's latency of %v exceeds its bound of %v", r.Faults, loop.Latency.Max, loop.Bound)
	}
	return j
}

func faultsOn(kind string, nodes ...string) (faults []string) {
	for _, name := range nodes {
		faults = append(faults, name+":"+kind)
	}
	return faults
}

var (
	verified  = vehicle{1, topology.Verified}
	executors = names("e", 1, 3)
	// caughtAs maps each fault that changes records to the output failure that verifiers report.
	caughtAs = map[string]string{"lie": "mismatch", "repeat": "duplication", "skip": "omission"}
)

func TestNoWrongRecordIsOutputThoughEveryExecutorCheats(t *testing.T) {
	for _, kind := range []string{"lie", "repeat", "skip", "forge", "equivocate"} {
		// One verifier of each group colludes.
		j := wantClean(t, verified.run(t, 1, 12, faultsOn(kind, append(executors, "v1", "v4")...)...))
		if kind != "equivocate" && len(j.Barred) < 3 || slices.ContainsFunc(j.Barred, func(
			c checker.BarredExecutor,
		) bool {
			return !strings.HasPrefix(c.For, caughtAs[kind])
		}) {
			t.Errorf("%s: barred %v", kind, j.Barred)
		}
	}
}

func TestWrongRecordsAreOutputWithoutChecksOrWithTooManyFaultyVerifiers(t *testing.T) {
	for kind := range caughtAs {
		for v, cheats := range map[vehicle][]string{
			{1, topology.Unchecked}: executors, verified: append(executors, "v4", "v5"),
		} {
			r := v.run(t, 1, 12, faultsOn(kind, cheats...)...)
			if r.Jobs[0].Wrong == 0 {
				t.Errorf("%s, %v %s: no wrong result was output", v.protocol, cheats, kind)
			}
			if r.Verdict != checker.Fail {
				t.Errorf("%s, %v %s: the verdict is %s, want a failure", v.protocol, cheats, kind, r.Verdict)
			}
		}
	}
}

func TestReplicationOutvotesACheatInEachGroup(t *testing.T) {
	wantClean(t, vehicle{1, topology.Replicated}.run(t, 1, 12, faultsOn("skip", "v1", "v4", "e1")...))
}

func TestEveryTaskCompletesWithOneCorrectExecutorAndFaultyLeaders(t *testing.T) {
	for f := 1; f <= 2; f++ {
		v := vehicle{f, topology.Verified}
		leaders := slices.Concat(v.group(0)[:f], v.group(1)[:f])
		for _, faults := range [][]string{
			faultsOn("neglect", leaders...), append(faultsOn("crash", leaders...), "a@A:omit"),
		} {
			j := wantClean(t, v.run(t, 2, 12, append(faults, "e1:crash", "e2:lie")...))
			if len(j.Deposed) < f {
				t.Errorf("f=%d under %v: only %d leaders were replaced", f, faults, len(j.Deposed))
			}
			if j.Reassigned == 0 {
				t.Errorf("f=%d under %v: no task was reassigned", f, faults)
			}
		}
	}
}

func TestAJobWhoseEveryNodeBabblesCostsTheLoopNothing(t *testing.T) {
	run := verified.schedule(t, 40,
		faultsOn("babble", slices.Concat(executors, verified.group(0), verified.group(1), []string{"cam", "disp"})...))
	check := checker.New(run, nil)
	end, err := sim.Run(t.Context(), sim.Config{Plan: verified.route(t), Run: run, Seed: 3, Record: check.Add})
	if err != nil {
		t.Fatal(err)
	}
	r := check.Finish(end)
	loop := r.Tasks[0]
	switch {
	case r.Verdict != checker.Pass:
		t.Errorf("the verdict is %s: %v", r.Verdict, r.Reasons)
	case loop.Cycles != 40:
		t.Errorf("the loop ran %d cycles, want 40", loop.Cycles)
	case loop.MissedOutputs+loop.LateCycles > 0:
		t.Errorf("the loop had %d missed outputs and %d late cycles", loop.MissedOutputs, loop.LateCycles)
	case loop.Latency.Max > loop.Bound:
		t.Errorf("the loop's latency of %v exceeds its bound of %v", loop.Latency.Max, loop.Bound)
	case r.Faults[0].Frames < 5000:
		t.Errorf("the first babbler sent only %d frames", r.Faults[0].Frames)
	}
}

var workerFaults = []string{
	"crash", "lie", "equivocate", "late", "twin", "replay", "skip", "repeat", "forge", "neglect",
}

// Each run has a faulty switch, f faulty verifiers in each group, and two or all three executors faulty.
func TestCampaignOfJobsDeliversEveryResultAndNoWrongOne(t *testing.T) {
	var sum checker.Job
	for seed := range uint64(*campaignSize) {
		rng := rand.New(rand.NewPCG(seed, 10))
		v := vehicle{1 + int(seed%4/3), topology.Verified}
		faulty := names("e", 1, 2+rng.IntN(2))
		for g := range 2 {
			for _, i := range rng.Perm(2*v.f + 1)[:v.f] {
				faulty = append(faulty, v.group(g)[i])
			}
		}
		faults := []string{v.route(t).Switches[rng.IntN(4)].Name + ":" + []string{"omit", "down"}[rng.IntN(2)]}
		for _, name := range faulty {
			interval := []string{
				"", "", fmt.Sprintf(":%d-", rng.IntN(20)), fmt.Sprintf(":%d-%d", rng.IntN(10), 10+rng.IntN(30)),
			}[rng.IntN(4)]
			faults = append(faults, name+":"+workerFaults[rng.IntN(len(workerFaults))]+interval)
		}
		j := wantClean(t, v.run(t, seed, min(200, max(16, *campaignSize)), faults...))
		sum.Delivered += j.Delivered
		sum.Reassigned += j.Reassigned
		sum.Recovered += j.Recovered
		sum.Barred = append(sum.Barred, j.Barred...)
		sum.Deposed = append(sum.Deposed, j.Deposed...)
		sum.Last = max(sum.Last, j.Last)
	}
	t.Logf("%d runs: %d results, %d tasks reassigned, %d chunks recovered, %d executors barred, "+
		"%d leaders replaced; the longest took %v",
		*campaignSize, sum.Delivered, sum.Reassigned, sum.Recovered, len(sum.Barred), len(sum.Deposed), sum.Last)
}
