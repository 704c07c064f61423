package sim_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

var benignProtocols = []topology.Protocol{topology.TCons, topology.SGBB}

// capsuleWith plans the capsule loop with f=1, g=1 and three replicas. edit, if set, changes the task first.
func capsuleWith(t *testing.T, protocol topology.Protocol, edit func(*topology.Task)) *plan.Plan {
	t.Helper()
	return route(t, scenario.Loop{Graph: "capsule", F: 1, G: 1, Protocol: protocol, Seed: 1,
		Adjust: func(_ *topology.Topology, task *topology.Task) {
			if edit != nil {
				edit(task)
			}
		}})
}

func wantFail(t *testing.T, r *checker.Report, count int64, what string) {
	t.Helper()
	if r.Verdict != checker.Fail || count == 0 {
		t.Fatalf("under %v, %s has the verdict %q and %d %s", r.Faults, r.Tasks[0].Protocol, r.Verdict, count, what)
	}
}

func TestOneReplicaMoreThanMayCrashIsEnough(t *testing.T) {
	for _, protocol := range benignProtocols {
		p := capsuleWith(t, protocol, func(task *topology.Task) { task.Replicas = task.Replicas[:1] })
		if task := p.Tasks[0]; len(task.Replicas) != 2 || task.Quorum != 1 {
			t.Fatalf("%s runs on %v with a quorum of %d", protocol, task.Replicas, task.Quorum)
		}
		// After the second crash, the only replica left is one that got its state by rejoining.
		first := p.Tasks[0].Replicas[0]
		second := p.Tasks[0].Replicas[1]
		r := simulate(t, p, 60, 1, first+":crash:10-19", second+":crash:30-", "s1:crash", "a1:crash",
			positionOf(p, first)+"@A:omit")
		wantClean(t, r)
		if r.Tasks[0].Recoveries[0].Source != "peers" {
			t.Errorf("%s: %+v", protocol, r.Tasks[0].Recoveries)
		}
		r = simulate(t, p, 20, 1, first+":crash:10-", second+":crash:10-")
		wantFail(t, r, r.Tasks[0].MissedOutputs, "missed outputs")
	}
}

func TestBenignReplicasMulticast(t *testing.T) {
	for _, protocol := range benignProtocols {
		peers := slices.DeleteFunc(capsuleWith(t, protocol, nil).Channels, func(c plan.Channel) bool {
			return c.Kind != plan.Peer
		})
		if len(peers) != 3*2 {
			t.Errorf("%s has %d peer channels, want one for each replica and plane", protocol, len(peers))
		}
		for _, c := range peers {
			if len(c.Destinations) != 2 {
				t.Errorf("%s: a channel from %s goes to %v, want both peers", protocol, c.Source, c.Destinations)
			}
		}
	}
}

func TestCopiesLetTConsTolerateHeavyLoss(t *testing.T) {
	loss := fault.Rates{Drop: 0.15}
	r := simulateWithRates(t, capsuleWith(t, topology.TCons, nil), loss, 100, 1)
	wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
	withCopies := capsuleWith(t, topology.TCons, func(task *topology.Task) { task.Copies = 8 })
	wantClean(t, simulateWithRates(t, withCopies, loss, 100, 1))
}

func TestSGBBAgreesUnderLossAndCorruptionThatSplitTCons(t *testing.T) {
	rounds := func(task *topology.Task) { task.Rounds = 3 }
	for _, rates := range []fault.Rates{{Drop: 0.05}, {Drop: 0.02, Corrupt: 0.03}} {
		r := simulateWithRates(t, capsuleWith(t, topology.TCons, nil), rates, 400, 1)
		wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
		wantClean(t, simulateWithRates(t, capsuleWith(t, topology.SGBB, rounds), rates, 400, 1))
	}
}

func TestHashTurnsCorruptionIntoLoss(t *testing.T) {
	corruption := fault.Rates{Corrupt: 0.01}
	r := simulateWithRates(t, capsuleWith(t, topology.TCons, nil), corruption, 100, 1)
	wantFail(t, r, r.Tasks[0].WrongOutputs, "wrong outputs")
	r = simulateWithRates(t, capsuleWith(t, topology.TCons, func(task *topology.Task) {
		task.Hash = true
	}), corruption, 100, 1)
	wantClean(t, r)
	if slices.ContainsFunc(r.Suspects, func(s checker.Suspect) bool {
		return strings.Contains(s.Evidence, "different values")
	}) {
		t.Errorf("a sender is blamed for its cable: %+v", r.Suspects)
	}
}

func TestRepeatsTurnUpsetsIntoSilence(t *testing.T) {
	withRepeats := func(repeats int) *checker.Report {
		p := capsuleWith(t, topology.TCons, func(task *topology.Task) { task.Repeats = repeats })
		return simulateWithRates(t, p, fault.Rates{Upset: 0.02}, 150, 1)
	}
	once := withRepeats(1)
	twice := withRepeats(2)
	thrice := withRepeats(3)
	wantFail(t, once, once.Tasks[0].WrongOutputs, "wrong outputs")
	wantClean(t, twice)
	wantClean(t, thrice)
	recoveries := twice.Tasks[0].Recoveries
	if len(recoveries) == 0 {
		t.Fatal("two repeats caused no recovery")
	}
	if first := recoveries[0]; first.Cause != "repeats differed" || first.Source != "peers" {
		t.Errorf("the first recovery is %+v, want one from peers because repeats differed", first)
	}
	if n := len(thrice.Tasks[0].Recoveries); n >= len(recoveries) {
		t.Errorf("three repeats can outvote an upset, but caused %d recoveries against %d for two", n, len(recoveries))
	}
	if window := thrice.Tasks[0].Spent.Execution; window != 3*once.Tasks[0].Spent.Execution {
		t.Errorf("three repeats have %v", window)
	}
}

func TestUpsetReplicaIsOutvotedUnderCrossTalk(t *testing.T) {
	wantClean(t, simulateWithRates(t, capsuleWith(t, topology.CrossTalk, nil), fault.Rates{Upset: 0.01}, 150, 1))
}

func TestByzantineReplicaBreaksBenignProtocolsAndCausesAWarning(t *testing.T) {
	// The sensor makes the proposals differ, so that the faulty replica's message decides the result.
	faults := []string{"s1:equivocate", "r1:equivocate"}
	for _, protocol := range benignProtocols {
		p := capsuleWith(t, protocol, nil)
		r := simulate(t, p, 150, 1, faults...)
		wantFail(t, r, min(r.Tasks[0].Disagreements, r.Tasks[0].WrongOutputs), "disagreements or wrong outputs")
		for _, kind := range nodeFaultKinds {
			warnings := fault.Warnings(p.Topology, newRun(t, p, 1, []string{"r1:" + kind}))
			if (len(warnings) == 0) != (kind == "crash") {
				t.Errorf("%s, %s: %q", protocol, kind, warnings)
			}
		}
	}
	wantClean(t, simulate(t, capsuleWith(t, topology.CrossTalk, nil), 150, 1, faults...))
}

func TestExchangeMasksByzantineSensor(t *testing.T) {
	for _, protocol := range benignProtocols {
		p := capsuleWith(t, protocol, nil)
		for _, kind := range nodeFaultKinds {
			wantClean(t, simulate(t, p, 40, 1, "s1:"+kind, "r2:crash:20-"))
		}
	}
	r := simulate(t, capsuleWith(t, topology.NoBFT, nil), 40, 1, "s1:equivocate")
	wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
}

// The sizes are chosen so that adding a hash makes a message need one more frame.
func TestReductionsPreserveEveryProtocolsTolerance(t *testing.T) {
	for i, protocol := range topology.Protocols() {
		t.Run(fmt.Sprint(protocol), func(t *testing.T) {
			p := route(t, scenario.Loop{Graph: "capsule", F: 1, G: 1, Protocol: protocol, Seed: 1, DropDuplicates: true,
				Adjust: func(topo *topology.Topology, task *topology.Task) {
					setRate(topo, 1e9) // at 100 Mbit/s, a faulty replica's copies make its peers late
					task.Copies, task.Hash, task.Repeats = 3, true, 2
					task.SensorBytes = 1431 + i%2
					task.OutputBytes = 1432 - i%2
					task.StateBytes = 2862
				}})
			faults := []string{"s1:crash", positionOf(p, "r1") + "@A:omit"}
			switch p.Tasks[0].Quorum {
			case 2:
				faults = append(faults, "r1:equivocate")
				if protocol != topology.NoBFT {
					faults[0] = "s1:equivocate"
				}
			case len(p.Tasks[0].Replicas):
			default:
				faults = append(faults, "r1:crash:2-3")
			}
			wantClean(t, simulate(t, p, 10, 1, faults...))
		})
	}
}

func TestRandomFaultsReplayAndCrashedNodesCountAsFaulty(t *testing.T) {
	p := capsuleWith(t, topology.SGBB, nil)
	rates := fault.Rates{Drop: 0.01, Corrupt: 0.01, Crash: 0.004}
	r := simulateWithRates(t, p, rates, 60, 3)
	wantClean(t, r)
	if !slices.ContainsFunc(r.Faults, func(f checker.Fault) bool { return f.Kind == "crash" }) {
		t.Fatalf("nothing crashed: %v", r.Faults)
	}
	if !reflect.DeepEqual(r, simulateWithRates(t, p, rates, 60, 3)) {
		t.Error("the same seed gave a different report")
	}
	if reflect.DeepEqual(r.Faults, simulateWithRates(t, p, rates, 60, 4).Faults) {
		t.Error("a different seed gave the same faults")
	}
}

func TestRandomFaultsOccurAtTheirRates(t *testing.T) {
	const cycles, rate = 200, 0.01
	p := capsuleWith(t, topology.NoRep, nil)
	// At a corruption rate of 1, each frame is counted once for each cable that it crosses.
	crossings := float64(simulateWithRates(t, p, fault.Rates{Corrupt: 1}, cycles, 1).Faults[0].Frames)
	got := float64(simulateWithRates(t, p, fault.Rates{Drop: rate}, cycles, 1).Faults[0].Frames)
	if got < 0.6*rate*crossings || got > 1.4*rate*crossings {
		t.Errorf("%v of %v frames were lost", got, crossings)
	}
	run, crashes := newRun(t, p, 69, nil), 0 // a node survives 69 cycles with probability 1/2
	for seed := range uint64(300) {
		run.Faults = nil
		fault.Rates{Crash: rate}.Draw(run, seed)
		crashes += len(run.Faults)
	}
	if want := 300 * len(run.Nodes()) / 2; crashes < want*9/10 || crashes > want*11/10 {
		t.Errorf("%d nodes crashed, want about %d", crashes, want)
	}
}
