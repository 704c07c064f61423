package turpincoan_test

import (
	"testing"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/protocoltest"
	"github.com/xtplan/xtplan/internal/protocol/turpincoan"
	"github.com/xtplan/xtplan/planner/topology"
)

var setup = protocoltest.Setup{
	Task: protospec.Task{Protocol: topology.TC, Broadcast: topology.OM},
	New:  func(g protocol.Group, b protocol.Broadcast) protocol.Replica { return turpincoan.New(g, b) },
}

func exhaust(replicas int, faulty ...int) (violations protocoltest.Violations, runs int) {
	s := setup.Sized(1, replicas)
	s.Sensors, s.Faulty = 1, faulty
	readings := append(s.EveryReading(0), s.Steady(1), s.Steady(2))
	if replicas > 4 {
		return s.Exhaust(readings, s.EveryResult()...)
	}
	return s.Exhaust(readings, s.Every(2))
}

// The thresholds round differently with each number of replicas.
func TestNoChoiceOfOneFaultyReplicaSplitsOrMisleads(t *testing.T) {
	sizes := map[int][]int{4: {0, 1, 2, 3}, 5: {0, 4}, 6: {2}}
	if testing.Short() {
		sizes = map[int][]int{4: {1}}
	}
	for replicas, places := range sizes {
		for _, faulty := range places {
			violations, runs := exhaust(replicas, faulty)
			t.Logf("replica %d of %d faulty: %d cases", faulty, replicas, runs)
			if len(violations) > 0 {
				t.Errorf("replica %d of %d faulty: violated %v", faulty, replicas, violations)
			}
		}
	}
}

func TestSomeChoiceOfTwoFaultyReplicasSplitsAndMisleads(t *testing.T) {
	violations, _ := exhaust(4, 0, 3)
	if violations[protocoltest.Agreement] == 0 || violations[protocoltest.Validity] == 0 {
		t.Fatalf("violated only %v", violations)
	}
}

func TestCoalitionCannotSplitOrMisleadReplicas(t *testing.T) { setup.AssertTolerates(t) }

func TestOneFaultyReplicaTooManySplitsAndMisleadsReplicas(t *testing.T) {
	setup.AssertViolates(t, protocoltest.Agreement, protocoltest.Validity)
}

func FuzzMessagesFromPeers(f *testing.F) { protocoltest.Fuzz(f, setup) }
