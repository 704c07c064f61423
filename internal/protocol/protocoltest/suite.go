package protocoltest

import (
	"fmt"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

const cyclesPerSeed = 10

// AssertTolerates runs campaigns for f from 1 to 3, and fails on any violation. It uses
// the fewest replicas that the protocol needs, and one and two more.
func (s Setup) AssertTolerates(t *testing.T) {
	for f, seeds := range map[int]uint64{1: 60, 2: 40, 3: 3} {
		if testing.Short() {
			seeds /= 20
		}
		for spare := range 3 {
			s := s.Sized(f, s.Protocol.Replicas(f)+spare)
			for seed := range seeds {
				if violations := s.Campaign(seed, f, cyclesPerSeed, nil); len(violations) > 0 {
					t.Fatalf("f=%d, %d replicas, seed %d: violated %v", f, s.Replicas, seed, violations)
				}
			}
		}
	}
}

// AssertViolates is the negative control of AssertTolerates: with one faulty replica
// too many, the same campaigns must violate each of those properties.
func (s Setup) AssertViolates(t *testing.T, properties ...string) {
	for f := 1; f <= 2; f++ {
		// With 2f+1 replicas, f+1 faulty ones could leave too few to disagree.
		s := s.Sized(f, max(s.Protocol.Replicas(f), f+3))
		for _, property := range properties {
			t.Run(fmt.Sprintf("f=%d/%s", f, property), func(t *testing.T) {
				for seed := range uint64(100) {
					if s.Campaign(seed, f+1, cyclesPerSeed, nil)[property] > 0 {
						return
					}
				}
				t.Error("the property was never violated")
			})
		}
	}
}

// Fuzz lets the faulty replicas of any of the setups send any bytes. They are XORed
// into a coalition's messages, since random messages never pass a signature check.
func Fuzz(f *testing.F, setups ...Setup) {
	for i := range uint8(2 * len(setups)) {
		testenv.Seed(f, i, uint64(i), []byte("\x00\xff\x02\x80 noise \x01\x01\x01"))
	}
	f.Fuzz(func(t *testing.T, variant uint8, seed uint64, noise []byte) {
		s := setups[int(variant/2)%len(setups)]
		faults := 1 + int(variant%2)
		violations := s.Sized(faults, s.Protocol.Replicas(faults)).Campaign(seed, faults, 2, noise)
		if len(violations) > 0 {
			t.Fatalf("violated %v", violations)
		}
	})
}
