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

var tolerant = append([]topology.Protocol{topology.CrossTalk}, talking...)

func TestARestartedReplicaRejoinsWithinThreeCycles(t *testing.T) {
	for _, protocol := range tolerant {
		for _, others := range [][]string{{}, {"r2:lie"}, {"r2:equivocate"}, {"r2:twin"}} {
			p := route(t, talkingLoop(protocol, 1+len(others), 0))
			r := simulate(t, p, 50, 1,
				append(others, "r1:kill:10-19", "s1:equivocate", positionOf(p, "r1")+"@A:omit")...)
			wantClean(t, r)
			want := checker.Recovery{Node: "r1", Cause: record.CauseRestart, From: 21, Source: record.CausePeers}
			i := slices.IndexFunc(r.Tasks[0].Recoveries, func(got checker.Recovery) bool {
				want.Rejoined = got.Rejoined
				return got == want && got.Rejoined <= 23
			})
			if i < 0 || r.Tasks[0].SilentCycles > 0 {
				t.Errorf("%s beside %v: %+v", protocol, others, r.Tasks[0].Recoveries)
			}
		}
	}
}

// By the end, the outputs rest wholly on states that were passed on.
func TestEveryReplicaCanRestartInTurn(t *testing.T) {
	rolling := func(replicas int) (faults []string) {
		for i := range replicas {
			faults = append(faults, fmt.Sprintf("r%d:crash:%d-%d", i+1, 10+10*i, 14+10*i))
		}
		return faults
	}
	for _, protocol := range tolerant {
		p := route(t, talkingLoop(protocol, 1, 0))
		faults := rolling(len(p.Tasks[0].Replicas))
		if wantClean(t,
			simulate(t, p, 80, 1, faults...)); len(fault.Warnings(p.Topology, newRun(t, p, 80, faults))) > 0 {
			t.Error(protocol, "drew a warning")
		}
	}
	loop := capsuleLoop
	loop.Adjust = func(_ *topology.Topology, task *topology.Task) { task.NoRejoin = true }
	r := simulate(t, route(t, loop), 80, 1, rolling(3)...)
	if task := r.Tasks[0]; r.Verdict != checker.Fail || task.MissedOutputs != 60 || task.Recoveries[0].Source != "" {
		t.Fatalf("without rejoining: %+v", task)
	}
}

func TestOneLiarTooManyGivesARestartedReplicaAFalseState(t *testing.T) {
	p := route(t, talkingLoop(topology.CrossTalk, 2, 0))
	r := simulate(t, p, 60, 1, "r1:crash:10-19", "r2:lie:15-", "r3:lie:15-", "r4:lie:15-")
	if r.Verdict != checker.Fail || r.Tasks[0].WrongOutputs == 0 {
		t.Fatalf("%+v", r)
	}
}

func TestRestartedSensorsAndActuatorsJustCarryOn(t *testing.T) {
	r := simulate(t, route(t, capsuleLoop), 60, 1, "s1:kill:5-9", "s2:kill:15-19", "s3:kill:25-29", "a1:kill:5-9",
		"a2:kill:15-19")
	if wantClean(t, r); len(r.Tasks[0].Recoveries) > 0 {
		t.Fatalf("%+v", r.Tasks[0].Recoveries)
	}
}

func TestReplicasThatBootAtDifferentTimesStartCold(t *testing.T) {
	for _, protocol := range tolerant {
		p := route(t, talkingLoop(protocol, 1, 0))
		n := len(p.Tasks[0].Replicas)
		for _, first := range []int{0, 1} { // 1: one replica was up from the start, all alone
			var faults []string
			for i := first; i < n; i++ {
				faults = append(faults, fmt.Sprintf("r%d:crash:0-%d", i+1, 20*i+19))
			}
			task := simulate(t, p, 120, 1, faults...).Tasks[0]
			last := task.Recoveries[len(task.Recoveries)-1]
			cold := slices.ContainsFunc(task.Recoveries, func(r checker.Recovery) bool {
				return r.Source == record.CauseColdStart
			})
			// Outputs begin soon after all but f are up, and the last one gets their state.
			if !cold || last.Source != record.CausePeers || task.MissedOutputs > int64(20*(n-1)+12) ||
				task.Disagreements+task.WrongOutputs > 0 {
				t.Errorf("%s, from %d: %+v", protocol, first, task)
			}
		}
	}
}

func TestAReplicaThatHasDivergedFindsOutAndRejoins(t *testing.T) {
	p := route(t, capsuleLoop)
	cut := func(plane string) string { return "r1+" + positionOf(p, "r1") + "@" + plane + ":down:10" }
	r := simulate(t, p, 40, 1, cut("A"), cut("B"))
	task := r.Tasks[0]
	if r.Verdict != checker.Fail || task.Disagreements == 0 || task.Disagreements > 2 || len(task.Recoveries) != 1 ||
		task.Recoveries[0].Cause != record.CauseDiverged || task.Recoveries[0].Rejoined > 14 || task.MissedOutputs > 0 {
		t.Fatalf("%+v", task)
	}
	if !slices.ContainsFunc(r.Suspects, func(s checker.Suspect) bool {
		return s.Name == "r1" && len(s.Witnesses) == 2
	}) {
		t.Fatalf("%+v", r.Suspects)
	}
}

func TestAnOutageOfEveryPlaneCostsNoState(t *testing.T) {
	p := route(t, capsuleLoop)
	var faults []string
	for _, sw := range p.Switches {
		faults = append(faults, sw.Name+":down:10-39")
	}
	task := simulate(t, p, 60, 1, faults...).Tasks[0]
	if len(task.Recoveries) > 0 || task.Disagreements > 0 || task.MissedOutputs != 30 {
		t.Fatalf("%+v", task)
	}
}
