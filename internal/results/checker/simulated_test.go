package checker_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const ringTopology = `
network: {rate: 1Gbps, switches: [a, b, c], links: [[a, b], [b, c], [c, a]]}
nodes: {s1: a, s2: b, s3: c, r1: a, r2: b, r3: c, r4: a, a1: a, a2: b, a3: c}
tasks:
  - {name: loop, protocol: %s, period: 50ms, wcet: 1ms,
     sensors: [s1, s2, s3], replicas: [r1, r2, r3], spares: [r4], actuators: [a1, a2, a3]}
flows:
  - {name: status, from: s1, to: [a2], bag: 32ms, max_frame: 100, deadline: 10ms}
`

const simulatedCycles = 2*record.BatchCycles + 10

func routeRing(t *testing.T, protocol topology.Protocol) *plan.Plan {
	topo, err := topology.Parse("ring", fmt.Appendf(nil, ringTopology, protocol))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// drawFaults picks up to one node of each role and one switch, each with its own kind and range of cycles.
// It also returns the names that a report may then accuse.
func drawFaults(p *plan.Plan, rng *rand.Rand) (faults, guilty []string) {
	draw := func(names, kinds []string) {
		if rng.IntN(4) == 0 {
			return
		}
		name := names[rng.IntN(len(names))]
		first := rng.IntN(simulatedCycles - 30)
		kind := kinds[rng.IntN(len(kinds))]
		faults = append(faults, fmt.Sprintf("%s:%s:%d-%d", name, kind, first, first+rng.IntN(30)))
		if _, plane, isSwitch := strings.Cut(name, "@"); isSwitch {
			name = "plane " + plane
		}
		guilty = append(guilty, name)
	}
	task := p.Topology.Tasks[0]
	for _, role := range [][]string{task.Sensors, p.Tasks[0].Replicas, task.Actuators} {
		draw(role, []string{"crash", "lie", "equivocate", "late", "early", "babble", "burst", "twin"})
	}
	draw([]string{"a@A", "b@B", "c@A"}, []string{"omit", "down"})
	return faults, guilty
}

// simulate returns three reports of one run: the live one, that of its record, and that of a checker
// which is not told of the faults, as on real hosts.
func simulate(t *testing.T, p *plan.Plan, seed uint64, faults []string) (live, recorded, blind *checker.Report) {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	script := run.Script{Seed: seed}
	for _, text := range faults {
		spec, err := fault.Parse(text, p)
		must(err)
		script.Faults = append(script.Faults, spec)
	}
	r, err := run.Simulated(p, simulatedCycles, script)
	must(err)
	onHosts := *r
	onHosts.Fabric, onHosts.Faults = record.Hosts, nil
	var file bytes.Buffer
	informed := checker.New(r, nil)
	uninformed := checker.New(&onHosts, nil)
	writer := record.NewWriter(&file, r, r.Recorders())
	end, err := sim.Run(t.Context(), sim.Config{
		Plan: p, Run: r, Seed: seed,
		Record: func(e *record.Event) {
			informed.Add(e)
			uninformed.Add(e)
			writer.Event(e)
		},
		Progress: func(now time.Duration) { informed.CheckUntil(now - 2*r.LongestPeriod()) },
	})
	must(err)
	must(writer.Close(end))
	path := filepath.Join(t.TempDir(), "run.jsonl")
	must(os.WriteFile(path, file.Bytes(), 0o600))
	recorded, err = checker.CheckFiles([]string{path}, nil)
	must(err)
	return informed.Finish(end), recorded, uninformed.Finish(end)
}

func TestWithinTheBudgetNothingCorrectIsASuspectAndTheRecordGivesTheSameReport(t *testing.T) {
	accusations := 0
	for i, protocol := range []topology.Protocol{topology.CrossTalk, topology.OM, topology.IGOR} {
		p := routeRing(t, protocol)
		for seed := range uint64(12) {
			faults, guilty := drawFaults(p, rand.New(rand.NewPCG(seed, uint64(i))))
			live, recorded, blind := simulate(t, p, seed, faults)
			trial := fmt.Sprintf("%s, seed %d, under %q", protocol, seed, faults)
			if live.Verdict != checker.Pass {
				t.Errorf("%s: the verdict is %q: %q", trial, live.Verdict, live.Reasons)
			}
			for _, r := range []*checker.Report{live, blind} {
				for _, s := range r.Suspects {
					accusations++
					if !slices.Contains(guilty, s.Name) {
						t.Errorf("%s, judged as on %s: %s is a suspect: %s, say %q",
							trial, r.Fabric, s.Name, s.Evidence, s.Witnesses)
					}
				}
			}
			first, _ := json.Marshal(live)
			if second, _ := json.Marshal(recorded); !bytes.Equal(first, second) {
				t.Errorf("%s: the record gives another report:\n%s\n%s", trial, first, second)
			}
		}
	}
	if accusations == 0 {
		t.Error("no fault made anything a suspect, so the test shows nothing")
	}
}
