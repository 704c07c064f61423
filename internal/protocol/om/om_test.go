package om_test

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/classic"
	"github.com/xtplan/xtplan/internal/protocol/om"
	"github.com/xtplan/xtplan/internal/protocol/protocoltest"
	"github.com/xtplan/xtplan/planner/topology"
)

// The classic protocol gives each replica's readings to the broadcast as they are.
var setup = protocoltest.Setup{
	Task: protospec.Task{Protocol: topology.OM, Broadcast: topology.OM},
	New:  func(g protocol.Group, b protocol.Broadcast) protocol.Replica { return classic.New(g, b) },
}

func oneSensor(replicas int, faulty ...int) protocoltest.Setup {
	s := setup.Sized(1, replicas)
	s.Sensors, s.Faulty = 1, faulty
	return s
}

// Values are only ever compared, and no replica's place in the tree sees more than
// three different ones. So three values stand for any number.
func TestNoChoiceOfOneFaultyReplicaBreaksTheBroadcast(t *testing.T) {
	values := 3
	if testing.Short() {
		values = 2
	}
	for faulty := range 4 {
		s := oneSensor(4, faulty)
		violations, runs := s.Exhaust(s.EveryReading(0), s.Every(values))
		t.Logf("replica %d faulty: %d cases", faulty, runs)
		if len(violations) > 0 {
			t.Errorf("replica %d faulty: violated %v", faulty, violations)
		}
		// For each of three receivers: a reading, a payload or nothing, and three payloads or nothing.
		words := values + 1
		if each := 3 * (words + 1) * (words*words*words + 1); runs != each*each*each {
			t.Errorf("%d cases were covered, of %d", runs, each*each*each)
		}
	}
}

func TestThreeReplicasCannotMaskOne(t *testing.T) {
	s := oneSensor(3, 0)
	if violations, _ := s.Exhaust(s.EveryReading(0), s.Every(2)); violations[protocoltest.BroadcastValidity] == 0 {
		t.Fatalf("violated only %v", violations)
	}
}

func TestCoalitionCannotBreakTheBroadcast(t *testing.T) { setup.AssertTolerates(t) }

func TestOneFaultyReplicaTooManyBreaksTheBroadcast(t *testing.T) {
	setup.AssertViolates(t, protocoltest.BroadcastAgreement, protocoltest.BroadcastValidity)
}

func TestMoreReplicasThanAByteCanNumber(t *testing.T) {
	const n = 257
	b := om.New(protocol.Group{Self: n - 1, N: n, F: 1}, 1)
	value := []byte{7}
	b.Start(0, value)
	for step, size := range []int{1, n - 1} {
		message, from := b.Compose(step), make([][]byte, n)
		if len(message) != size {
			t.Fatalf("step %d has %d bytes, want %d", step, len(message), size)
		}
		for sender := range n - 1 {
			from[sender] = message
		}
		b.Deliver(step, from)
	}
	if got := bytes.Join(b.Values(), nil); !bytes.Equal(got, bytes.Repeat(value, n)) {
		t.Fatalf("the broadcast gave %v", got)
	}
}

func FuzzMessagesFromPeers(f *testing.F) { protocoltest.Fuzz(f, setup) }
