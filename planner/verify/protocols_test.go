package verify

import (
	"testing"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestOwnProtocolPropertiesMatchTheSharedTable(t *testing.T) {
	for _, name := range topology.Protocols() {
		shared := protocols.Of(name)
		want := protocolProperties{
			sensorKind:        plan.Input,
			replicasPerFault:  shared.ReplicasPerFault,
			votesOnOutputs:    shared.VotesOnOutputs,
			multicastsToPeers: shared.MulticastsToPeers(),
			eager:             shared.Eager,
			canDecideEarly:    shared.CanDecideEarly,
			hasIGOROptions:    shared.Broadcast == protocols.ChosenPerTask,
			autoWithFaults:    shared.AutoRank > 0 && shared.FaultModel == protocols.Byzantine,
			autoWithoutFaults: shared.AutoRank > 0,
		}
		if shared.NeedsCrossLinks {
			want.sensorKind = plan.Agreement
		}
		got, known := propertiesOf(name)
		if !known {
			t.Errorf("the verifier does not know %s", name)
		} else if got != want {
			t.Errorf("%s: the verifier has %+v, and the shared table %+v", name, got, want)
		}
	}
}

func TestUnknownProtocolIsRefused(t *testing.T) {
	for _, name := range []topology.Protocol{topology.Auto, "paxos", ""} {
		p := &plan.Plan{Tasks: []plan.Task{{Name: "t", Protocol: name}}}
		v := &verifier{model: &model{plan: p}, failuresByCheck: map[Check]int{}}
		v.lookUpProtocols()
		if !v.Unsafe() {
			t.Errorf("a task with protocol %q would be checked further", name)
		}
	}
}
