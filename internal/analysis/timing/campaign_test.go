package timing_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

var designs = flag.Int("designs", 150, "how many random designs the campaign tries")

// campaignCycles lets a burst sweep across the close of its window, with its bucket refilled in between.
const campaignCycles = 48

func TestEveryProvedRandomDesignPassesUnderAFullBudgetOfFaults(t *testing.T) {
	counts := tryDesigns(t, scenario.RandomDesign, *designs)
	for _, what := range []string{"proved", "not proved", "violated", "violated and seen to fail"} {
		if counts["designs"] == *designs && counts[what] < *designs/100 {
			t.Errorf("only %d of %d designs are %s, which is too few to test that", counts[what], *designs, what)
		}
	}
}

func TestEveryProvedRandomDesignWithDerivedWindowsPasses(t *testing.T) {
	number := *designs / 2
	if counts := tryDesigns(t, scenario.RandomDerivedDesign, number); counts["proved"] < counts["designs"]/2 {
		t.Errorf("only %d of %d designs with derived windows are proved", counts["proved"], number)
	}
}

// tryDesigns returns how many designs got each verdict.
func tryDesigns(t *testing.T, generate func(seed uint64) string, number int) map[string]int {
	var mu sync.Mutex
	counts := map[string]int{}
	count := func(what string) {
		mu.Lock()
		defer mu.Unlock()
		counts[what]++
	}
	t.Run("seed", func(t *testing.T) {
		for seed := range uint64(number) {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				tryDesign(t, generate(seed), seed, count)
			})
		}
	})
	fmt.Println("random designs:", counts) // 'make campaigns' shows this without a line for each seed
	return counts
}

func tryDesign(t *testing.T, text string, seed uint64, count func(string)) {
	count("designs")

	topo, err := topology.Parse("random.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if errors.Is(err, planner.ErrPeriodTooShort) {
		count("refused")
		return
	} else if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	proof := verify.Plan(p)
	count(string(proof.Timing))
	rng := rand.New(rand.NewPCG(seed, 1))
	switch {
	case proof.Timing == verify.Proved:
		// The first run has only the fault that loads the network most.
		for _, kinds := range [][]string{
			{"burst"}, {"burst", "babble", "equivocate", "lie", "late", "early", "crash"},
		} {
			faults := fullBudget(t, p, kinds, rng)
			if len(p.Tasks) > 0 && len(faults) < topo.Tolerate.Nodes+topo.Tolerate.Switches {
				t.Fatalf("the faults %q are not a full budget\n%s", faults, text)
			}
			if problem := firstProblem(simulate(t, p, seed, faults)); problem != "" {
				t.Fatalf("the timing is proved, but with --cycles %d --seed %d --fault %s:\n%s\n%s",
					campaignCycles, seed, strings.Join(faults, " --fault "), problem, text)
			}
		}
	case proof.Timing == verify.Violated && len(planner.Problems(p)) == 0:
		// The control: the same runs do find fault with a bad design. They do not aim as a witness does.
		if simulate(t, p, seed, fullBudget(t, p, []string{"burst"}, rng)).Verdict == checker.Fail {
			count("violated and seen to fail")
		}
	}
}

// fullBudget adds faults of nodes and switches, in random order, until no more are tolerated.
func fullBudget(t *testing.T, p *plan.Plan, kinds []string, rng *rand.Rand) (faults []string) {
	var candidates []string
	for _, i := range rng.Perm(len(p.Topology.Nodes)) {
		name := p.Topology.Nodes[i].Name
		candidates = append(candidates, name+":"+kinds[rng.IntN(len(kinds))])
	}
	for _, i := range rng.Perm(len(p.Topology.Nodes)) { // a replica of a benign protocol may only crash
		candidates = append(candidates, p.Topology.Nodes[i].Name+":crash")
	}
	for _, i := range rng.Perm(len(p.Switches))[:p.Topology.Tolerate.Switches] {
		candidates = append(candidates, p.Switches[i].Name+":"+[]string{"omit", "omit", "down"}[rng.IntN(3)])
	}
	for _, candidate := range candidates {
		name, kind, _ := strings.Cut(candidate, ":")
		isFaulty := slices.ContainsFunc(faults, func(f string) bool { return strings.HasPrefix(f, name+":") })
		if isFaulty || kind == "crash" && !isReplica(p, name) {
			continue
		}
		r := run.New(p, run.Options{Cycles: campaignCycles})
		fault.Schedule(r, parseFaults(t, p, append(slices.Clip(faults), candidate)))
		if len(fault.Warnings(p.Topology, r)) == 0 {
			faults = append(faults, candidate)
		}
	}
	return faults
}

func isReplica(p *plan.Plan, node string) bool {
	return slices.ContainsFunc(p.Tasks, func(t plan.Task) bool { return slices.Contains(t.Replicas, node) })
}

func parseFaults(t *testing.T, p *plan.Plan, faults []string) (specs []fault.Spec) {
	for _, text := range faults {
		spec, err := fault.Parse(text, p)
		if err != nil {
			t.Fatal(err)
		}
		specs = append(specs, spec)
	}
	return specs
}

func simulate(t *testing.T, p *plan.Plan, seed uint64, faults []string) *checker.Report {
	r, err := run.Simulated(p, campaignCycles, run.Script{Faults: parseFaults(t, p, faults), Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	check := checker.New(r, nil)
	var warnings []string
	end, err := sim.Run(t.Context(), sim.Config{
		Plan: p, Run: r, Seed: seed, Record: check.Add,
		Warn: func(node, message string) { warnings = append(warnings, node+": "+message) },
	})
	if err != nil {
		t.Fatal(err)
	}
	report := check.Finish(end)
	for _, warning := range warnings {
		if strings.Contains(warning, "@") { // a switch's buffer has overflowed
			report.Verdict = checker.Fail
			report.Reasons = append(report.Reasons, warning)
		}
	}
	return report
}

// firstProblem returns "" if the run passed, and no delay of a task or a correct node's flow exceeded its bound.
func firstProblem(r *checker.Report) string {
	if r.Verdict != checker.Pass {
		return fmt.Sprintf("the verdict is %s: %q", r.Verdict, r.Reasons)
	}
	for _, task := range r.Tasks {
		if task.Latency.Max > task.Bound || task.LateCycles > 0 {
			return fmt.Sprintf("task %s took %v of %v, with %d late cycles",
				task.Name, task.Latency.Max, task.Bound, task.LateCycles)
		}
	}
	for _, row := range r.Flows {
		flows := r.Topology.Flows
		from := flows[slices.IndexFunc(flows, func(f topology.Flow) bool { return f.Name == row.Name })].From
		isFaulty := slices.ContainsFunc(r.Faults, func(f checker.Fault) bool {
			return f.Name == from || f.Name == row.To
		})
		if !isFaulty && row.Bound > 0 && row.Max > row.Bound {
			return fmt.Sprintf("flow %s took %v to %s, and its bound is %v", row.Name, row.Max, row.To, row.Bound)
		}
	}
	return ""
}
