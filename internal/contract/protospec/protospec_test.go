package protospec

import (
	"fmt"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// specOf returns the spec of a task with 2f+1 sensors of 9 bytes, and as few replicas as the protocol allows.
func specOf(f int, t plan.Task) Task {
	t.Replicas = make([]string, t.Protocol.Replicas(f))
	spec := &topology.Task{Sensors: make([]string, 2*f+1), SensorBytes: 9, StateBytes: 100}
	return Of(&topology.Topology{Tolerate: topology.Tolerance{Nodes: f}}, spec, &t)
}

func igor(filtering bool, broadcast topology.Protocol) plan.Task {
	return plan.Task{Protocol: topology.IGOR, Filtering: filtering, Broadcast: broadcast}
}

func TestRoundsHaveTheirSizesAndSignatures(t *testing.T) {
	for _, c := range []struct {
		task                Task
		rounds              string
		closing, executions int
	}{
		{specOf(1, plan.Task{Protocol: topology.CrossTalk}), "[]", 0, 1},
		{specOf(1, plan.Task{Protocol: topology.NoRep}), "[]", 0, 1},
		{specOf(0, igor(true, topology.SM)), "[]", 0, 1},
		{specOf(1, plan.Task{Protocol: topology.OM}), "[{om 1 30 0} {om 2 90 0}]", 0, 1},
		{specOf(2, plan.Task{Protocol: topology.OM}), "[{om 1 50 0} {om 2 300 0} {om 3 1500 0}]", 0, 1},
		{specOf(1, plan.Task{Protocol: topology.TC}), "[{values 30 0} {content 1 0} {om 1 1 0} {om 2 3 0}]", 0, 1},
		{specOf(1, plan.Task{Protocol: topology.SM}), "[{sm 1 96 1} {sm 2 322 4}]", 6, 1},
		{specOf(2, plan.Task{Protocol: topology.SM}), "[{sm 1 116 1} {sm 2 724 8} {sm 3 984 16}]", 18, 1},
		{specOf(1, igor(false, topology.OM)), "[{om 1 30 0} {om 2 90 0}]", 0, 3},
		{specOf(1, igor(true, topology.SM)), "[{filter 30 0} {sm 1 67 1} {sm 2 396 6}]", 6, 3},
	} {
		s := c.task
		if got := fmt.Sprint(s.Agreement()); got != c.rounds {
			t.Errorf("%+v: the rounds are %s, want %s", s, got, c.rounds)
		}
		if got := s.ClosingSignatures(); got != c.closing {
			t.Errorf("%+v: %d closing signatures, want %d", s, got, c.closing)
		}
		if got := s.Executions(); got != c.executions {
			t.Errorf("%+v: %d executions, want %d", s, got, c.executions)
		}
		for step, e := range s.Agreement() {
			if s.Signed(step) != (e.Signatures > 0) {
				t.Errorf("%+v: round %q is signed: %t", s, e.Name, s.Signed(step))
			}
		}
		if _, disperses := s.Dispersal(); disperses != (c.executions > 1) {
			t.Errorf("%+v disperses: %t", s, disperses)
		}
	}
}

func TestSizesStopJustOverTheLimit(t *testing.T) {
	s := specOf(10, plan.Task{Protocol: topology.OM})
	rounds := []plan.Round{{Kind: plan.Input}}
	for _, e := range s.Agreement() {
		rounds = append(rounds, plan.Round{Kind: plan.Peer, Bytes: e.Bytes})
	}
	got := rounds[len(rounds)-1].Bytes
	if got != MaxMessage+1 || s.Matches(append(rounds, plan.Round{Kind: plan.Output})) {
		t.Errorf("the last round has %d bytes, and must match no plan", got)
	}
}

func TestOnlyTheProtocolsOwnRoundsMatch(t *testing.T) {
	s := specOf(1, igor(false, topology.OM))
	right := []plan.Round{
		{Kind: plan.Input},
		{Kind: plan.Peer, Bytes: 30},
		{Kind: plan.Peer, Bytes: 90},
		{Kind: plan.Output},
		{Kind: plan.Peer, Bytes: 100},
	}
	if !s.Matches(right) {
		t.Fatal("its own rounds do not match")
	}
	for i := range right {
		changed := slices.Clone(right)
		if changed[i].Bytes++; changed[i].Kind != plan.Peer {
			changed[i].Kind = plan.Agreement
		}
		if s.Matches(changed) || s.Matches(slices.Delete(slices.Clone(right), i, i+1)) {
			t.Errorf("round %d may be changed or left out", i)
		}
	}
}
