package igor_test

import (
	"bytes"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/protocoltest"
)

// finalState is the correct replicas at the end of agreement.
type finalState struct {
	protocoltest.Setup
	protocoltest.Readings
	replicas []protocoltest.Outcome
}

var lemmas = []struct {
	name      string
	filtering bool // it is about the filtering stage
	holds     func(finalState) bool
}{
	{"Lemma 1", false, sameCandidates},
	{"Lemma 2", false, sameSource},
	{"Lemma 3", false, correctSensorsAreCandidates},
	{"Lemma 4", false, enoughHaveTheState},
	{"Lemma 5", true, correctSensorsAreAccepted},
	{"Lemma 6", true, oneValueIsAccepted},
}

func (e finalState) all(holds func(protocoltest.Outcome) bool) bool {
	for _, r := range e.replicas {
		if !holds(r) {
			return false
		}
	}
	return true
}

// Lemma 1: a sensor is a candidate at all correct replicas or at none, and with
// one value.
func sameCandidates(e finalState) bool {
	return e.all(func(r protocoltest.Outcome) bool { return protocoltest.Same(r.Candidates, e.replicas[0].Candidates) })
}

// Lemma 2: they select among the same candidates, and select the same sensor.
func sameSource(e finalState) bool {
	first := e.replicas[0]
	source := protocol.MidValue(nil)(first.Candidates)
	return sameCandidates(e) && e.all(func(r protocoltest.Outcome) bool {
		return bytes.Equal(r.Input, first.Input) && (r.Execution == protocol.None || r.Execution == source)
	})
}

// Lemma 3: a correct sensor is a candidate, with the value that it sent.
func correctSensorsAreCandidates(e finalState) bool {
	return e.ofCorrectSensors(func(r protocoltest.Outcome, sensor int) bool {
		return bytes.Equal(r.Candidates[sensor], e.Truth[sensor])
	})
}

// Lemma 4: at least n-2f correct replicas keep an execution, all on the selected
// value, and at most f have none to keep.
func enoughHaveTheState(e finalState) bool {
	input, have := e.replicas[0].Input, 0
	for _, r := range e.replicas {
		if r.Execution != protocol.None {
			if have++; input == nil || !bytes.Equal(r.Executed[r.Execution], input) {
				return false
			}
		}
	}
	return input == nil || have >= e.Replicas-2*e.F && len(e.replicas)-have <= e.F
}

// Lemma 5: every correct replica holds a correct sensor's value, and accepts it.
// With filtering, what a replica gives to the broadcast is its accept bits.
func correctSensorsAreAccepted(e finalState) bool {
	return e.ofCorrectSensors(func(r protocoltest.Outcome, sensor int) bool {
		return protocol.Bit(r.BroadcastInput, sensor) && bytes.Equal(r.Executed[sensor], e.Truth[sensor])
	})
}

// Lemma 6: the correct replicas that accept a sensor hold the same value of it.
func oneValueIsAccepted(e finalState) bool {
	for sensor := range e.Sensors {
		var accepted [][]byte
		for _, r := range e.replicas {
			if protocol.Bit(r.BroadcastInput, sensor) {
				accepted = append(accepted, r.Executed[sensor])
			}
		}
		if _, copies := protocol.MostCommon(accepted); copies < len(accepted) {
			return false
		}
	}
	return true
}

func (e finalState) ofCorrectSensors(holds func(r protocoltest.Outcome, sensor int) bool) bool {
	for sensor, truth := range e.Truth {
		if truth != nil && !e.all(func(r protocoltest.Outcome) bool { return holds(r, sensor) }) {
			return false
		}
	}
	return true
}
