package igor_test

import (
	"fmt"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/igor"
	"github.com/xtplan/xtplan/internal/protocol/protocoltest"
	"github.com/xtplan/xtplan/planner/topology"
)

func variants() (all []protocoltest.Setup) {
	for _, filtering := range []bool{false, true} {
		for _, broadcast := range []topology.Protocol{topology.OM, topology.SM} {
			all = append(all, protocoltest.Setup{
				Task: protospec.Task{Protocol: topology.IGOR, Filtering: filtering, Broadcast: broadcast},
				New: func(g protocol.Group, b protocol.Broadcast) protocol.Replica {
					return igor.New(g, filtering, b)
				},
			})
		}
	}
	return all
}

func eachVariant(t *testing.T, test func(*testing.T, protocoltest.Setup)) {
	for _, s := range variants() {
		t.Run(fmt.Sprintf("%s,filtering=%t", s.Broadcast, s.Filtering), func(t *testing.T) {
			t.Parallel()
			test(t, s)
		})
	}
}

func TestCoalitionCannotSplitOrMisleadReplicas(t *testing.T) {
	eachVariant(t, func(t *testing.T, s protocoltest.Setup) { s.AssertTolerates(t) })
}

func TestOneFaultyReplicaTooManySplitsAndMisleadsReplicas(t *testing.T) {
	eachVariant(t, func(t *testing.T, s protocoltest.Setup) {
		s.AssertViolates(t, protocoltest.Agreement, protocoltest.Validity, protocoltest.State)
	})
}

func TestAdoptTakesOnlyAStateThatACorrectReplicaVouchesFor(t *testing.T) {
	a, b := []byte("a"), []byte("b")
	r := igor.New(protocol.Group{Self: 0, N: 4, F: 1}, false, nil)
	for name, c := range map[string]struct {
		states [][]byte
		want   string
	}{
		"the majority, having none":     {[][]byte{nil, b, a, a}, "a"},
		"not one that f could make up":  {[][]byte{nil, b, nil, nil}, ""},
		"not when its own is as common": {[][]byte{a, b, b, a}, ""},
		"a larger group's over its own": {[][]byte{a, b, b, nil}, "b"},
	} {
		if got := r.Adopt(c.states); string(got) != c.want {
			t.Errorf("%s: adopted %q, want %q", name, got, c.want)
		}
	}
}

func FuzzMessagesFromPeers(f *testing.F) { protocoltest.Fuzz(f, variants()...) }
