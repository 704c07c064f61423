package sim_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

var byzantineProtocols = append([]topology.Protocol{topology.CrossTalk}, peerProtocols...)

func TestARestartedReplicaRejoinsWithinThreeCycles(t *testing.T) {
	for _, protocol := range byzantineProtocols {
		for _, others := range [][]string{{}, {"r2:lie"}, {"r2:equivocate"}, {"r2:twin"}} {
			p := route(t, shortValueLoop(protocol, 1+len(others), 0))
			r := simulate(t, p, 50, 1,
				append(others, "r1:kill:10-19", "s1:equivocate", positionOf(p, "r1")+"@A:omit")...)
			wantClean(t, r)
			want := checker.Recovery{Node: "r1", Cause: record.CauseRestart, From: 21, Source: record.CausePeers}
			i := slices.IndexFunc(r.Tasks[0].Recoveries, func(got checker.Recovery) bool {
				want.Rejoined = got.Rejoined
				return got == want && got.Rejoined <= 23
			})
			if i < 0 {
				t.Errorf("%s with %v: r1 did not rejoin by cycle 23: %+v", protocol, others, r.Tasks[0].Recoveries)
			}
			if n := r.Tasks[0].SilentCycles; n > 0 {
				t.Errorf("%s with %v: %d silent cycles", protocol, others, n)
			}
		}
	}
}

// By the end of the run, every replica's state has come from its peers.
func TestEveryReplicaCanRestartInTurn(t *testing.T) {
	rolling := func(replicas int) (faults []string) {
		for i := range replicas {
			faults = append(faults, fmt.Sprintf("r%d:crash:%d-%d", i+1, 10+10*i, 14+10*i))
		}
		return faults
	}
	for _, protocol := range byzantineProtocols {
		p := route(t, shortValueLoop(protocol, 1, 0))
		faults := rolling(len(p.Tasks[0].Replicas))
		wantClean(t, simulate(t, p, 80, 1, faults...))
		if warnings := fault.Warnings(p.Topology, newRun(t, p, 80, faults)); len(warnings) > 0 {
			t.Errorf("%s caused the warnings %q", protocol, warnings)
		}
	}
	loop := capsuleLoop
	loop.Adjust = func(_ *topology.Topology, task *topology.Task) { task.NoRejoin = true }
	r := simulate(t, route(t, loop), 80, 1, rolling(3)...)
	task := r.Tasks[0]
	wantFail(t, r, task.MissedOutputs, "missed outputs")
	if task.MissedOutputs != 60 {
		t.Errorf("without rejoining, %d outputs were missed, want 60", task.MissedOutputs)
	}
	if source := task.Recoveries[0].Source; source != "" {
		t.Errorf("without rejoining, a replica recovered from %q", source)
	}
}

func TestOneLiarTooManyGivesARestartedReplicaAFalseState(t *testing.T) {
	p := route(t, shortValueLoop(topology.CrossTalk, 2, 0))
	r := simulate(t, p, 60, 1, "r1:crash:10-19", "r2:lie:15-", "r3:lie:15-", "r4:lie:15-")
	wantFail(t, r, r.Tasks[0].WrongOutputs, "wrong outputs")
}

func TestRestartedSensorsAndActuatorsNeedNoRecovery(t *testing.T) {
	r := simulate(t, route(t, capsuleLoop), 60, 1, "s1:kill:5-9", "s2:kill:15-19", "s3:kill:25-29", "a1:kill:5-9",
		"a2:kill:15-19")
	wantClean(t, r)
	if len(r.Tasks[0].Recoveries) > 0 {
		t.Fatalf("%+v", r.Tasks[0].Recoveries)
	}
}

func TestReplicasThatBootAtDifferentTimesStartCold(t *testing.T) {
	for _, protocol := range byzantineProtocols {
		p := route(t, shortValueLoop(protocol, 1, 0))
		n := len(p.Tasks[0].Replicas)
		for _, first := range []int{0, 1} { // with 1, one replica runs alone from the start
			var faults []string
			for i := first; i < n; i++ {
				faults = append(faults, fmt.Sprintf("r%d:crash:0-%d", i+1, 20*i+19))
			}
			task := simulate(t, p, 120, 1, faults...).Tasks[0]
			last := task.Recoveries[len(task.Recoveries)-1]
			cold := slices.ContainsFunc(task.Recoveries, func(r checker.Recovery) bool {
				return r.Source == record.CauseColdStart
			})
			name := fmt.Sprintf("%s, first=%d", protocol, first)
			if !cold {
				t.Errorf("%s: no replica started cold: %+v", name, task.Recoveries)
			}
			if last.Source != record.CausePeers {
				t.Errorf("%s: the last replica got its state from %q, want its peers", name, last.Source)
			}
			// Outputs begin soon after all but f replicas are running.
			if limit := int64(20*(n-1) + 12); task.MissedOutputs > limit {
				t.Errorf("%s: %d missed outputs, want at most %d", name, task.MissedOutputs, limit)
			}
			if task.Disagreements+task.WrongOutputs > 0 {
				t.Errorf("%s: %d disagreements and %d wrong outputs", name, task.Disagreements, task.WrongOutputs)
			}
		}
	}
}

func TestAReplicaThatHasDivergedDetectsItAndRejoins(t *testing.T) {
	p := route(t, capsuleLoop)
	cut := func(plane string) string { return "r1+" + positionOf(p, "r1") + "@" + plane + ":down:10" }
	r := simulate(t, p, 40, 1, cut("A"), cut("B"))
	task := r.Tasks[0]
	wantFail(t, r, task.Disagreements, "disagreements")
	if task.Disagreements > 2 {
		t.Errorf("%d disagreements, want at most 2", task.Disagreements)
	}
	if task.MissedOutputs > 0 {
		t.Errorf("%d missed outputs", task.MissedOutputs)
	}
	if len(task.Recoveries) != 1 {
		t.Fatalf("got the recoveries %+v, want one", task.Recoveries)
	}
	if got := task.Recoveries[0]; got.Cause != record.CauseDiverged || got.Rejoined > 14 {
		t.Errorf("got the recovery %+v, want one from divergence by cycle 14", got)
	}
	if !slices.ContainsFunc(r.Suspects, func(s checker.Suspect) bool {
		return s.Name == "r1" && len(s.Witnesses) == 2
	}) {
		t.Fatalf("%+v", r.Suspects)
	}
}

func TestAnOutageOfEveryPlaneLosesNoState(t *testing.T) {
	p := route(t, capsuleLoop)
	var faults []string
	for _, sw := range p.Switches {
		faults = append(faults, sw.Name+":down:10-39")
	}
	task := simulate(t, p, 60, 1, faults...).Tasks[0]
	if len(task.Recoveries) > 0 {
		t.Errorf("got the recoveries %+v, want none", task.Recoveries)
	}
	if task.Disagreements > 0 {
		t.Errorf("%d disagreements", task.Disagreements)
	}
	if task.MissedOutputs != 30 {
		t.Errorf("%d missed outputs, want 30", task.MissedOutputs)
	}
}
