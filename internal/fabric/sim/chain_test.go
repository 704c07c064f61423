package sim_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

var chainTrials = flag.Int("chain-trials", 8, "how many sets of faults each variant of the chain is run under")

// chainText has the chain nav, guide, control, of which the first and the last share their replicas.
// The tasks are listed out of order, log branches off, and other competes for the cores.
const chainText = `
network: {switches: [fwd, mid, aft, pod], links: [[fwd, mid], [mid, aft], [aft, pod], [pod, fwd]], %s}
schedule: {cores: 2}
nodes: {s1: fwd, s2: mid, s3: aft, n1: fwd, n2: mid, n3: aft, n4: pod, g1: pod, g2: fwd, g3: mid, g4: aft,
        a1: pod, a2: mid, a3: aft}
tasks:
  - {name: control, after: guide, wcet: 1ms, replicas: [n1, n2, n3], spares: [n4], actuators: [a1, a2, a3], %[4]s}
  - {name: other, period: 50ms, wcet: 9ms, sensors: [s1, s2, s3], replicas: [n1, n2, n3], actuators: [a1, a2, a3]}
  - {name: nav, period: 100ms, wcet: 2ms, sensors: [s1, s2, s3], replicas: [n1, n2, n3], spares: [n4],
     output_bytes: 48, state_bytes: 64, %[2]s}
  - {name: guide, after: nav, wcet: 3ms, replicas: [g1, g2, g3], spares: [g4], state_bytes: 64, %[3]s}
  - {name: log, after: nav, wcet: 0, replicas: [g1, g2, g3], actuators: [a1, a2, a3]}`

const derivedTiming = "timing: derived, switch_latency: 20us"

func routeChain(t *testing.T, network, nav, guide, control string) *plan.Plan {
	t.Helper()
	p := routeText(t, fmt.Appendf(nil, chainText, network, nav, guide, control))
	if result := verify.Plan(p); result.Err() != nil || result.Timing != verify.Proved {
		t.Fatalf("the timing is %s: %v %v", result.Timing, result.Err(), result.Unproved)
	}
	return p
}

func resultOf(r *checker.Report, task string) checker.Task {
	return r.Tasks[slices.IndexFunc(r.Tasks, func(t checker.Task) bool { return t.Name == task })]
}

func wantChainHolds(t *testing.T, p *plan.Plan, r *checker.Report) {
	t.Helper()
	if r.Verdict != checker.Pass || slices.ContainsFunc(r.Unchecked, func(text string) bool {
		return strings.Contains(text, "the output of")
	}) {
		t.Fatalf("under %v: %s %v; not checked: %v", r.Faults, r.Verdict, r.Reasons, r.Unchecked)
	}
	planned, control := &p.Tasks[0], resultOf(r, "control")
	if control.Bound != planned.ChainBound || control.Latency.Max > control.Bound {
		t.Fatalf("under %v: latency %v, bound %v, planned %v", r.Faults, control.Latency.Max, control.Bound,
			planned.ChainBound)
	}
	if lead := planned.Offset - p.Tasks[2].Offset; control.Latency.Min <= lead {
		t.Fatalf("the least latency, %v, leaves out the %v of the tasks before", control.Latency.Min, lead)
	}
}

func TestChainMeetsItsBoundUnderFaultsInEveryStage(t *testing.T) {
	for name, keys := range map[string][4]string{
		"declared":  {"", "", "", ""},
		"derived":   {derivedTiming + ", drop_duplicates: true", "", "hash: true", "priority: high"},
		"early":     {derivedTiming, "early: true", "early: true", "early: true"},
		"from igor": {derivedTiming, "protocol: igor", "", "protocol: om"},
		"to igor":   {derivedTiming, "protocol: tc", "protocol: igor", "protocol: auto"},
		"signed":    {derivedTiming, "protocol: auto", "protocol: sm", "copies: 2"},
	} {
		t.Run(name, func(t *testing.T) {
			p := routeChain(t, keys[0], keys[1], keys[2], keys[3])
			rng := rand.New(rand.NewPCG(1, uint64(len(name))))
			for trial := range *chainTrials {
				var faults []string
				for role, prefix := range []string{"s", "n", "g", "a"} {
					kind := nodeFaultKinds[(trial+role*(1+trial/len(nodeFaultKinds)))%len(nodeFaultKinds)]
					if prefix == "a" {
						kind = actuatorKind(kind)
					}
					cycles := []string{"", ":4-15"}[trial%2]
					faults = append(faults, fmt.Sprint(prefix, 1+rng.IntN(3), ":", kind, cycles))
				}
				faults = append(faults, p.Switches[rng.IntN(len(p.Switches))].Name+":omit")
				if warnings := fault.Warnings(p.Topology, newRun(t, p, 36, faults)); len(warnings) > 0 {
					t.Fatalf("%v: %v", faults, warnings)
				}
				wantChainHolds(t, p, simulate(t, p, 36, uint64(trial), faults...))
			}
		})
	}
}

func TestChainFailsWithOneLiarTooManyInAStage(t *testing.T) {
	p := routeChain(t, "", "", "", "")
	r := simulate(t, p, 20, 1, "g1:lie", "g2:lie")
	const want = "took an input that no correct replica of guide produced"
	if r.Verdict != checker.Fail || !strings.Contains(strings.Join(r.Reasons, "\n"), want) {
		t.Errorf("the wrong value between the tasks was not caught: %s %v", r.Verdict, r.Reasons)
	}
}

func TestFollowersStayInStepWithoutAQuorum(t *testing.T) {
	faults := []string{"g1:crash", "g2:equivocate", "fwd@A:omit"}
	control := resultOf(simulate(t, routeChain(t, "", "", "", ""), 200, 1, faults...), "control")
	if control.MissedOutputs == 0 || control.Disagreements+control.WrongOutputs > 0 {
		t.Errorf("want only missed outputs, got %d missed, %d wrong and %d disagreements",
			control.MissedOutputs, control.WrongOutputs, control.Disagreements)
	}
	control = resultOf(simulate(t, routeChain(t, "", "", "", "protocol: nobft"), 200, 1, faults...), "control")
	if control.Disagreements == 0 {
		t.Error("a vote without agreement kept the replicas in step too, so the faults show nothing")
	}
}

func TestChainOfBenignTasksSurvivesCrashes(t *testing.T) {
	p := routeChain(t, derivedTiming, "protocol: s-gbb", "protocol: t-cons", "")
	wantChainHolds(t, p, simulate(t, p, 60, 1, "s1:equivocate", "n2:crash:6-20", "g1:crash:10-30", "mid@B:omit"))
}

func TestLyingReplicaOfAnInnerTaskIsASuspect(t *testing.T) {
	r := simulate(t, routeChain(t, derivedTiming, "protocol: igor", "protocol: igor", ""), 80, 1, "g4:lie")
	if len(r.Suspects) == 0 || slices.ContainsFunc(r.Suspects, func(s checker.Suspect) bool { return s.Name != "g4" }) {
		t.Errorf("want only g4, got %+v", r.Suspects)
	}
}

func TestChainKeepsItsCycleWhenItRunsIntoTheNextPeriod(t *testing.T) {
	p := routeText(t, []byte(`
network: {switches: [a, b], links: [[a, b]], `+derivedTiming+`}
nodes: {n1: a, n2: b, n3: b, m1: a, m2: a, m3: b}
x-roles: &roles {period: 20ms, replicas: &all [n1, n2, n3], state_bytes: 16}
tasks:
  - {<<: *roles, name: long, wcet: 15ms, sensors: *all, actuators: *all}
  - {<<: *roles, name: first, wcet: 3ms, sensors: *all}
  - {<<: *roles, name: second, wcet: 2ms, after: first, replicas: [m1, m2, m3]}
  - {<<: *roles, name: third, wcet: 2ms, after: second, replicas: [m1, m2, m3], actuators: *all}`))
	if err := verify.Plan(p).Err(); err != nil {
		t.Fatal(err)
	}
	if last := p.Tasks[3]; last.Offset < 20*time.Millisecond {
		t.Fatalf("the last task has the offset %v, which is within the period", last.Offset)
	}
	if r := simulate(t, p, 60, 1, "n2:crash:10-20", "a@B:omit"); r.Verdict != checker.Pass {
		t.Errorf("%s %v", r.Verdict, r.Reasons)
	}
}
