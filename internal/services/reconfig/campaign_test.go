package reconfig_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/planner/plan"
)

var campaignSize = flag.Int("requests", 200, "how many requests the campaign makes")

var managerFaults = []string{"lie", "equivocate", "crash", "replay", "reset"}

// randomRequests draws requests that can all be granted. At most one sensor is in
// quarantine at a time, and it is the task's only faulty sensor.
func randomRequests(
	t testing.TB, p *plan.Plan, others []*plan.Plan, count int, rng *rand.Rand,
) (specs []requester.Spec) {
	quarantined, live := "", -1
	for len(specs) < count {
		switch next := rng.IntN(len(others)); {
		case rng.IntN(5) == 0 && next != live:
			live = next
			specs = append(specs, requester.Spec{
				Verb: ledger.Install, Plan: others[next], Requesters: p.Topology.Managers.Requesters,
			})
		case quarantined == "":
			quarantined = fmt.Sprint("s", 1+rng.IntN(2))
			specs = append(specs, parseSpecs(t, p, "quarantine:"+quarantined)...)
		default:
			specs = append(specs, parseSpecs(t, p, "restore:"+quarantined)...)
			quarantined = ""
		}
	}
	return specs
}

// rollingSwitchFaults makes one switch after another faulty, each for long enough to miss a change or two.
func rollingSwitchFaults(p *plan.Plan, cycles int, rng *rand.Rand) (faults []string) {
	const duration, gap = 40, 20
	for from := 0; from < cycles; from += duration + gap {
		kind := []string{"omit", "omit", "down", "unguard"}[rng.IntN(4)]
		faults = append(faults,
			fmt.Sprintf("%s:%s:%d-%d", p.Switches[rng.IntN(len(p.Switches))].Name, kind, from, from+duration))
	}
	return faults
}

func TestRequestsCompleteAndNoFalseTableIsInstalled(t *testing.T) {
	each := min(100, *campaignSize/10)
	var granted, installs, entries int
	for turn := 0; granted < *campaignSize; turn++ {
		rng := rand.New(rand.NewPCG(uint64(turn), 9))
		r := ring{f: 1 + turn/10%2, voter: voters[turn%2]}
		p := r.route(t)
		var others []*plan.Plan
		for _, r.crossLinks = range []string{"a, b", "b, c", "a, c"} {
			others = append(others, r.route(t))
		}
		tr := trial{
			plan:      p,
			seed:      uint64(turn),
			requests:  randomRequests(t, p, others, each, rng),
			minCycles: int64(8 * each),
			cycles:    int64(200 * each),
		}
		tr.faults = append(rollingSwitchFaults(p, 8*each-60, rng), "q3:lie")
		var liars []string
		for i, pick := range rng.Perm(2*r.f + 1)[:r.f] {
			liars = append(liars, fmt.Sprint("m", pick+1))
			tr.faults = append(tr.faults, liars[i]+":"+managerFaults[(turn/2+i*(turn/20))%len(managerFaults)])
		}
		report := tr.run(t)
		wantClean(t, report)
		got := outcomes(report)
		if len(got) != each || slices.ContainsFunc(got, func(o string) bool { return o != "granted" }) {
			t.Fatalf("turn %d, under %v: %v\n%s", turn, tr.faults, got, logOf(report, 20))
		}
		granted += each
		installs += int(report.Management.Installs)
		entries += len(report.Management.Log)
	}
	t.Logf("%d requests granted, %d tables installed, %d entries logged", granted, installs, entries)
}

func TestOneLyingManagerTooManyInstallsAFalseTable(t *testing.T) {
	for _, voter := range voters {
		p := ring{f: 1, voter: voter}.route(t)
		r := trial{plan: p, faults: []string{"m1:lie", "m2:lie"}, cycles: 40}.run(t)
		if r.Verdict != checker.Fail {
			t.Errorf("%s: the verdict is %s, want a failure", voter, r.Verdict)
		}
		if !strings.Contains(strings.Join(r.Reasons, "\n"), "installed a table for which no correct manager voted") {
			t.Errorf("%s: no false table is among the reasons %v", voter, r.Reasons)
		}
	}
}
