package classic_test

import (
	"testing"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/classic"
	"github.com/xtplan/xtplan/internal/protocol/protocoltest"
	"github.com/xtplan/xtplan/planner/topology"
)

// The tests of om and sm run their coalitions through this protocol, and
// check all its properties. The tests here cover only selection.

func setupWith(broadcast topology.Protocol) protocoltest.Setup {
	return protocoltest.Setup{
		Task: protospec.Task{Protocol: broadcast, Broadcast: broadcast},
		New:  func(g protocol.Group, b protocol.Broadcast) protocol.Replica { return classic.New(g, b) },
	}
}

func TestNoChoiceAboutThreeSensorsSplitsOrMisleadsReplicas(t *testing.T) {
	for _, broadcast := range []topology.Protocol{topology.OM, topology.SM} {
		for spare := range 2 {
			s := setupWith(broadcast).Sized(1, broadcast.Replicas(1)+spare)
			s.Faulty = []int{spare}
			violations, runs := s.Exhaust(s.EveryReading(spare), s.EveryResult()...)
			t.Logf("%s, %d replicas: %d cases", broadcast, s.Replicas, runs)
			if len(violations) > 0 {
				t.Errorf("%s, %d replicas: violated %v", broadcast, s.Replicas, violations)
			}
		}
	}
}

func TestOneFaultyReplicaTooManySplitsAndMisleadsReplicas(t *testing.T) {
	for _, broadcast := range []topology.Protocol{topology.OM, topology.SM} {
		t.Run(string(broadcast), func(t *testing.T) {
			setupWith(broadcast).AssertViolates(t, protocoltest.Agreement, protocoltest.Validity)
		})
	}
}

func FuzzMessagesFromPeers(f *testing.F) {
	protocoltest.Fuzz(f, setupWith(topology.OM), setupWith(topology.SM))
}
