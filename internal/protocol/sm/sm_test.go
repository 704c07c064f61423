package sm_test

import (
	"bytes"
	"crypto/ed25519"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/classic"
	"github.com/xtplan/xtplan/internal/protocol/protocoltest"
	"github.com/xtplan/xtplan/internal/protocol/sm"
	"github.com/xtplan/xtplan/planner/topology"
)

// The classic protocol gives each replica's readings to the broadcast as they are.
var setup = protocoltest.Setup{
	Task: protospec.Task{Protocol: topology.SM, Broadcast: topology.SM},
	New:  func(g protocol.Group, b protocol.Broadcast) protocol.Replica { return classic.New(g, b) },
}

// Values are only ever compared, and a faulty replica can sign a different one for
// each receiver and no more. So that many values stand for any number.
func TestNoChoiceOfOneFaultyReplicaBreaksTheBroadcast(t *testing.T) {
	for replicas := 3; replicas <= 4; replicas++ {
		if replicas == 4 && testing.Short() {
			break
		}
		for faulty := range replicas {
			s := setup.Sized(1, replicas)
			s.Sensors, s.Faulty = 1, []int{faulty}
			readings := s.EveryReading(0)
			if replicas == 4 {
				const allDiffer = 5 // silence, the first value and the second
				readings = []protocoltest.Readings{s.Steady(1), readings[allDiffer]}
			}
			violations, runs := s.Exhaust(readings, s.Every(replicas-1))
			t.Logf("replica %d of %d faulty: %d cases", faulty, replicas, runs)
			if len(violations) > 0 {
				t.Errorf("replica %d of %d faulty: violated %v", faulty, replicas, violations)
			}
		}
	}
}

func TestCoalitionCannotBreakTheBroadcast(t *testing.T) { setup.AssertTolerates(t) }

func TestOneFaultyReplicaTooManySplitsTheBroadcast(t *testing.T) {
	setup.AssertViolates(t, protocoltest.BroadcastAgreement)
}

func TestNoNumberOfFaultyReplicasForgesAValueOrOverfillsARound(t *testing.T) {
	s := setup.Sized(2, 7)
	for seed := range uint64(20) {
		violations := s.Campaign(seed, 5, 10, nil)
		if violations[protocoltest.BroadcastValidity]+violations[protocoltest.Size] > 0 {
			t.Fatalf("seed %d: violated %v", seed, violations)
		}
	}
}

// edSigner is the replica with that index, whose key follows from it.
type edSigner int

func (s edSigner) key() ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(s)}, ed25519.SeedSize))
}

func (s edSigner) Sign(statement []byte) []byte { return ed25519.Sign(s.key(), statement) }

func (edSigner) Verify(replica int, statement, signature []byte) bool {
	return ed25519.Verify(edSigner(replica).key().Public().(ed25519.PublicKey), statement, signature)
}

func started(self int, task string, cycle int64, value string) *sm.Broadcast {
	b := sm.New(protocol.Group{Self: self, N: 3, F: 1}, 1, task, edSigner(self))
	b.Start(cycle, []byte(value))
	return b
}

// relayed is replica 0's value as replica 1 passes it on.
func relayed(task string, cycle int64, value string) []byte {
	b := started(1, task, cycle, "-")
	b.Compose(0)
	b.Deliver(0, [][]byte{started(0, task, cycle, value).Compose(0), nil, nil})
	return b.Compose(1)
}

// acceptedInLastStep is replica 0's value when that message is all that comes.
func acceptedInLastStep(b *sm.Broadcast, message []byte) string {
	for step, fromRelayer := range [][]byte{nil, message} {
		b.Compose(step)
		b.Deliver(step, [][]byte{nil, fromRelayer, nil})
	}
	return string(b.Values()[0])
}

func TestLastStepAcceptsOnlyAWholeChainOfThisCycleAndTask(t *testing.T) {
	good := relayed("pitch", 5, "a")
	head := good[:2]
	origin := good[2:][:protospec.SignatureSize]
	relayer := good[2+protospec.SignatureSize:]
	for name, c := range map[string]struct {
		message []byte
		want    string
	}{
		"a whole chain":          {good, "a"},
		"the same twice":         {slices.Concat(good, good), "a"},
		"two values":             {slices.Concat(good, relayed("pitch", 5, "b")), ""},
		"another cycle":          {relayed("pitch", 4, "a"), ""},
		"2^32 cycles on":         {relayed("pitch", 5+1<<32, "a"), ""},
		"another task":           {relayed("pitch2", 5, "a"), ""},
		"another value":          {slices.Concat([]byte("\x00b"), origin, relayer), ""},
		"too few signatures":     {slices.Concat(head, origin), ""},
		"one signer twice":       {slices.Concat(head, origin, origin), ""},
		"the origin not first":   {slices.Concat(head, relayer, origin), ""},
		"a signer out of range":  {slices.Concat(head, origin, []byte{3}, relayer[1:]), ""},
		"an origin out of range": {slices.Concat([]byte("\x03a"), origin, relayer), ""},
	} {
		if got := acceptedInLastStep(started(2, "pitch", 5, "-"), c.message); got != c.want {
			t.Errorf("%s: accepted %q, want %q", name, got, c.want)
		}
	}
}

func TestReplicaThatSignedTwoValuesIsAcceptedAgainInTheNextCycle(t *testing.T) {
	b := started(2, "pitch", 0, "-")
	for cycle, c := range []struct {
		message []byte
		want    string
	}{{slices.Concat(relayed("pitch", 0, "a"), relayed("pitch", 0, "b")), ""}, {relayed("pitch", 1, "c"), "c"}} {
		b.Start(int64(cycle), []byte("-"))
		if got := acceptedInLastStep(b, c.message); got != c.want {
			t.Errorf("cycle %d: accepted %q, want %q", cycle, got, c.want)
		}
	}
}

func FuzzMessagesFromPeers(f *testing.F) { protocoltest.Fuzz(f, setup) }
