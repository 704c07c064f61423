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

var benign = []topology.Protocol{topology.TCons, topology.SGBB}

// capsuleWith has f=1 and g=1, and three replicas unless the edit says otherwise.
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
	for _, protocol := range benign {
		p := capsuleWith(t, protocol, func(task *topology.Task) { task.Replicas = task.Replicas[:1] })
		if task := p.Tasks[0]; len(task.Replicas) != 2 || task.Quorum != 1 {
			t.Fatalf("%s runs on %v with a quorum of %d", protocol, task.Replicas, task.Quorum)
		}
		// The second to crash leaves only a replica that got its state by rejoining.
		first := p.Tasks[0].Replicas[0]
		second := p.Tasks[0].Replicas[1]
		r := simulate(t, p, 60, 1, first+":crash:10-19", second+":crash:30-", "s1:crash", "a1:crash",
			positionOf(p, first)+"@A:omit")
		if wantClean(t, r); r.Tasks[0].Recoveries[0].Source != "peers" {
			t.Errorf("%s: %+v", protocol, r.Tasks[0].Recoveries)
		}
		r = simulate(t, p, 20, 1, first+":crash:10-", second+":crash:10-")
		wantFail(t, r, r.Tasks[0].MissedOutputs, "missed outputs")
	}
}

func TestBenignReplicasMulticast(t *testing.T) {
	for _, protocol := range benign {
		peers := slices.DeleteFunc(capsuleWith(t, protocol, nil).Channels, func(c plan.Channel) bool {
			return c.Kind != plan.Peer
		})
		if len(peers) != 3*2 || slices.ContainsFunc(peers, func(c plan.Channel) bool {
			return len(c.Destinations) != 2
		}) {
			t.Errorf("%s: %+v", protocol, peers)
		}
	}
}

func TestCopiesCarryTConsThroughHeavyLoss(t *testing.T) {
	loss := fault.Rates{Drop: 0.15}
	r := simulateAt(t, capsuleWith(t, topology.TCons, nil), loss, 100, 1)
	wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
	wantClean(t, simulateAt(t, capsuleWith(t, topology.TCons, func(task *topology.Task) {
		task.Copies = 8
	}), loss, 100, 1))
}

func TestSGBBAgreesUnderLossAndCorruptionThatSplitTCons(t *testing.T) {
	rounds := func(task *topology.Task) { task.Rounds = 3 }
	for _, rates := range []fault.Rates{{Drop: 0.05}, {Drop: 0.02, Corrupt: 0.03}} {
		r := simulateAt(t, capsuleWith(t, topology.TCons, nil), rates, 400, 1)
		wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
		wantClean(t, simulateAt(t, capsuleWith(t, topology.SGBB, rounds), rates, 400, 1))
	}
}

func TestHashTurnsCorruptionIntoLoss(t *testing.T) {
	noise := fault.Rates{Corrupt: 0.01}
	r := simulateAt(t, capsuleWith(t, topology.TCons, nil), noise, 100, 1)
	wantFail(t, r, r.Tasks[0].WrongOutputs, "wrong outputs")
	r = simulateAt(t, capsuleWith(t, topology.TCons, func(task *topology.Task) { task.Hash = true }), noise, 100, 1)
	wantClean(t, r)
	if slices.ContainsFunc(r.Suspects, func(s checker.Suspect) bool {
		return strings.Contains(s.Evidence, "different values")
	}) {
		t.Errorf("a sender is blamed for its cable: %+v", r.Suspects)
	}
}

func TestRepeatsTurnUpsetsIntoSilence(t *testing.T) {
	under := func(repeats int) *checker.Report {
		return simulateAt(t, capsuleWith(t, topology.TCons, func(task *topology.Task) {
			task.Repeats = repeats
		}), fault.Rates{Upset: 0.02}, 150, 1)
	}
	once, twice, thrice := under(1), under(2), under(3)
	wantFail(t, once, once.Tasks[0].WrongOutputs, "wrong outputs")
	wantClean(t, twice)
	wantClean(t, thrice)
	spells := twice.Tasks[0].Recoveries
	if len(spells) == 0 || spells[0].Cause != "repeats differed" || spells[0].Source != "peers" ||
		len(thrice.Tasks[0].Recoveries) >= len(spells) {
		t.Errorf("two repeats give %+v, and three, which can outvote an upset, %+v", spells, thrice.Tasks[0].Recoveries)
	}
	if window := thrice.Tasks[0].Spent.Execution; window != 3*once.Tasks[0].Spent.Execution {
		t.Errorf("three repeats have %v", window)
	}
}

func TestUpsetReplicaIsOutvotedUnderCrossTalk(t *testing.T) {
	wantClean(t, simulateAt(t, capsuleWith(t, topology.CrossTalk, nil), fault.Rates{Upset: 0.01}, 150, 1))
}

func TestByzantineReplicaBreaksBenignProtocolsAndIsWarnedOf(t *testing.T) {
	// The sensor makes the proposals differ, so that the replica's word decides.
	faults := []string{"s1:equivocate", "r1:equivocate"}
	for _, protocol := range benign {
		p := capsuleWith(t, protocol, nil)
		r := simulate(t, p, 150, 1, faults...)
		wantFail(t, r, min(r.Tasks[0].Disagreements, r.Tasks[0].WrongOutputs), "disagreements or wrong outputs")
		for _, kind := range nodeKinds {
			warnings := fault.Warnings(p.Topology, newRun(t, p, 1, []string{"r1:" + kind}))
			if (len(warnings) == 0) != (kind == "crash") {
				t.Errorf("%s, %s: %q", protocol, kind, warnings)
			}
		}
	}
	wantClean(t, simulate(t, capsuleWith(t, topology.CrossTalk, nil), 150, 1, faults...))
}

func TestExchangeMasksByzantineSensor(t *testing.T) {
	for _, protocol := range benign {
		p := capsuleWith(t, protocol, nil)
		for _, kind := range nodeKinds {
			wantClean(t, simulate(t, p, 40, 1, "s1:"+kind, "r2:crash:20-"))
		}
	}
	r := simulate(t, capsuleWith(t, topology.NoBFT, nil), 40, 1, "s1:equivocate")
	wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
}

// The sizes lie where a hash pushes a message into another frame.
func TestReductionsLeaveEveryProtocolItsTolerance(t *testing.T) {
	for i, protocol := range topology.Protocols() {
		t.Run(fmt.Sprint(protocol), func(t *testing.T) {
			p := route(t, scenario.Loop{Graph: "capsule", F: 1, G: 1, Protocol: protocol, Seed: 1, DropDuplicates: true,
				Adjust: func(_ *topology.Topology, task *topology.Task) {
					task.Copies, task.Hash, task.Repeats = 3, true, 2
					task.SensorBytes = 1431 + i%2
					task.OutputBytes = 1432 - i%2
					task.StateBytes = 2862
				}})
			faults := []string{"s1:crash", positionOf(p, "r1") + "@A:omit"}
			switch p.Tasks[0].Quorum {
			case 2:
				if faults = append(faults, "r1:equivocate"); protocol != topology.NoBFT {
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
	r := simulateAt(t, p, rates, 60, 3)
	if wantClean(t, r); !slices.ContainsFunc(r.Faults, func(f checker.Fault) bool { return f.Kind == "crash" }) {
		t.Fatalf("nothing crashed: %v", r.Faults)
	}
	if !reflect.DeepEqual(r, simulateAt(t, p, rates, 60, 3)) ||
		reflect.DeepEqual(r.Faults, simulateAt(t, p, rates, 60, 4).Faults) {
		t.Error("the seed does not settle the run")
	}
}

func TestRandomFaultsComeAtTheirRates(t *testing.T) {
	const cycles, rate = 200, 0.01
	p := capsuleWith(t, topology.NoRep, nil)
	// Where every cable corrupts, each frame is counted on each cable.
	crossings := float64(simulateAt(t, p, fault.Rates{Corrupt: 1}, cycles, 1).Faults[0].Frames)
	got := float64(simulateAt(t, p, fault.Rates{Drop: rate}, cycles, 1).Faults[0].Frames)
	if got < 0.6*rate*crossings || got > 1.4*rate*crossings {
		t.Errorf("%v of %v frames were lost", got, crossings)
	}
	run, crashes := newRun(t, p, 69, nil), 0 // each node has an even chance of lasting
	for seed := range uint64(300) {
		run.Faults = nil
		fault.Rates{Crash: rate}.Draw(run, seed)
		crashes += len(run.Faults)
	}
	if want := 300 * len(run.Nodes()) / 2; crashes < want*9/10 || crashes > want*11/10 {
		t.Errorf("%d nodes crashed, want about %d", crashes, want)
	}
}
