package igor_test

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/igor"
	"github.com/xtplan/xtplan/internal/protocol/protocoltest"
	"github.com/xtplan/xtplan/planner/topology"
)

// The paper runs its agreement once for each sensor. This is one such instance,
// with every message that the faulty replica can send in every round. Explore
// says why its factoring loses no case.
func TestLemmasHoldForEveryChoiceAboutOneSensor(t *testing.T) {
	eachVariant(t, func(t *testing.T, s protocoltest.Setup) {
		found := newSearch()
		for _, faulty := range faultyIndexes(s) {
			s := fourReplicas(s, 1, faulty)
			found.explore(s, unlessShort(ofOneSensor(s)), s.Every(2))
		}
		found.expectNothingBroken(t)
	})
}

// Here the sensors share their messages and compete in selection, and the faulty
// replica lies about all three at once. Each result of the broadcast stands for
// all the choices that lead to it; EveryResult says why that loses no case.
func TestLemmasHoldForEveryChoiceAboutThreeSensors(t *testing.T) {
	eachVariant(t, func(t *testing.T, s protocoltest.Setup) {
		found := newSearch()
		for _, faulty := range faultyIndexes(s) {
			s := fourReplicas(s, 3, faulty)
			found.explore(s, unlessShort(s.EveryReading(faulty%3)), s.EveryResult()...)
		}
		found.expectNothingBroken(t)
	})
}

func TestSecondFaultyReplicaBreaksEveryLemma(t *testing.T) {
	for _, s := range variants() {
		if s.Broadcast != topology.OM {
			continue
		}
		found := newSearch()
		s = fourReplicas(s, 1, 0, 3)
		found.explore(s, ofOneSensor(s), s.Every(2))
		for _, lemma := range lemmas {
			if found.violations[lemma.name] == 0 && (s.Filtering || !lemma.filtering) {
				t.Errorf("filtering=%t: %s was never broken", s.Filtering, lemma.name)
			}
		}
		if found.violations[protocoltest.State] == 0 {
			t.Errorf("filtering=%t: dispersal never failed", s.Filtering)
		}
	}
}

// faultyIndexes lists the replicas to try as the faulty one. Signed messages take far
// longer, and their own tests try every replica.
func faultyIndexes(s protocoltest.Setup) []int {
	if testing.Short() || s.Broadcast == topology.SM {
		return []int{1}
	}
	return []int{0, 1, 2, 3}
}

func fourReplicas(s protocoltest.Setup, sensors int, faulty ...int) protocoltest.Setup {
	s = s.Sized(1, 4)
	s.Sensors, s.Faulty = sensors, faulty
	return s
}

func ofOneSensor(s protocoltest.Setup) []protocoltest.Readings {
	return append(s.EveryReading(0), s.Steady(1), s.Steady(2))
}

// unlessShort keeps, for a short run, only readings in which the faulty sensor
// sends two correct replicas the first value, and the third the second.
func unlessShort(readings []protocoltest.Readings) (kept []protocoltest.Readings) {
	const first, perTruth = 1*9 + 1*3 + 2, 3 * 3 * 3
	if !testing.Short() {
		return readings
	}
	for i := first; i < len(readings); i += perTruth {
		kept = append(kept, readings[i])
	}
	return kept
}

type search struct {
	violations protocoltest.Violations
	cases      int
	rescued    int // cases in which dispersal repairs a replica that executed on the wrong value
}

func newSearch() *search { return &search{violations: protocoltest.Violations{}} }

func (f *search) explore(s protocoltest.Setup, readings []protocoltest.Readings, choices ...protocoltest.Choices) {
	var dispersers []protocol.Disperser
	for self := range s.Replicas {
		dispersers = append(dispersers, igor.New(protocol.Group{Self: self, N: s.Replicas, F: s.F}, s.Filtering, nil))
	}
	for _, r := range readings {
		for _, c := range choices {
			s.Explore(r, c, func(outcomes []protocoltest.Outcome, runs int) {
				e := finalState{s, r, outcomes}
				for _, lemma := range lemmas {
					f.violations.Require(lemma.filtering && !s.Filtering || lemma.holds(e), lemma.name)
				}
				s.Check(f.violations, r, outcomes)
				f.disperse(e, dispersers, runs)
			})
		}
	}
}

// disperse is Theorem 1's claim that all end in the right state. A state is here
// the value that was executed on, and nil the one from before. No round follows,
// so each receiver's choices are tried alone.
func (f *search) disperse(e finalState, dispersers []protocol.Disperser, runs int) {
	states, rescued := make([][]byte, e.Replicas), false
	for _, r := range e.replicas {
		if r.Execution != protocol.None {
			states[r.Self] = r.Executed[r.Execution]
		}
	}
	offers := [][]byte{nil, e.Value(1), e.Value(2)}
	for _, r := range e.replicas {
		runs *= len(offers)
		for _, offer := range offers {
			for _, faulty := range e.Faulty {
				states[faulty] = offer
			}
			state := states[r.Self]
			if adopted := dispersers[r.Self].Adopt(states); adopted != nil {
				state = adopted
				rescued = rescued || executedOnAnother(r)
			}
			f.violations.Require(bytes.Equal(state, e.replicas[0].Input), protocoltest.State)
		}
	}
	f.cases += runs
	if rescued {
		f.rescued += runs
	}
}

func executedOnAnother(r protocoltest.Outcome) bool {
	source := protocol.MidValue(nil)(r.Candidates)
	return source != protocol.None && r.Executed[source] != nil && !bytes.Equal(r.Executed[source], r.Input)
}

func (f *search) expectNothingBroken(t *testing.T) {
	t.Helper()
	t.Logf("%d cases; in %d, a replica that executed on the wrong value gets its state by dispersal",
		f.cases, f.rescued)
	if len(f.violations) > 0 {
		t.Errorf("violated: %v", f.violations)
	}
	if f.rescued == 0 {
		t.Error("dispersal was never needed")
	}
}
