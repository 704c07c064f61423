package reduce

import (
	"bytes"
	"math"
	"testing"
)

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-3*want }

func TestLeastCopiesMeetTinyTargets(t *testing.T) {
	for _, c := range []struct {
		drop, target float64
		messages, k  int
	}{{1e-3, 1e-18, 1, 6}, {1e-3, 1e-18, 12, 7}, {1e-3, 1e-9, 12, 4}, {0.5, 1e-30, 1, 100}, {0, 0, 5, 1}, {1, 0.5, 1, 0}, {1e-3, 0, 1, 0}} {
		if k, ok := LeastCopies(c.drop, c.messages, c.target); k != c.k || ok != (k > 0) {
			t.Errorf("%+v: got %d, %v", c, k, ok)
		}
	}
	if got := AnyLost(1e-3, 7, 12); !near(got, 12e-21) {
		t.Errorf("got %v", got)
	}
}

func TestEveryFlippedBitIsCaughtByAHashAndMissedWithout(t *testing.T) {
	for _, hash := range Hashes {
		sealed := hash.Seal([]byte("value"))
		for bit := range 8 * len(sealed) {
			bad := bytes.Clone(sealed)
			bad[bit/8] ^= 1 << (bit % 8)
			if got := FirstIntact(hash, [][]byte{nil, bad, sealed}); (string(got) == "value") != (hash != NoHash) {
				t.Fatalf("%s, bit %d: got %q", hash, bit, got)
			}
		}
	}
}

func TestRepeatsStopTheNodeWithoutAQuorum(t *testing.T) {
	for computed, want := range map[string]string{"aaaaa": "a", "abaaa": "a", "abaca": "", "bbabb": "b"} {
		got, ok := Repeat{5, 4}.Run(make([][]byte, 5), func(i int) []byte { return []byte{computed[i]} })
		if string(got) != want || ok != (want != "") {
			t.Errorf("%s gives %q, %v", computed, got, ok)
		}
	}
}

// Section III-H gives about 1e-20 and under 1e-35, leaving out the binomial factors.
func TestChancesOfSevenInTen(t *testing.T) {
	if right, stop, wrong := (Repeat{10, 7}).Chances(1e-5); right != 1 || !near(stop, 210e-20) || !near(wrong, 120e-35) {
		t.Errorf("got %v, %v, %v", right, stop, wrong)
	}
}

func FuzzWhatOpensSealsToTheSame(f *testing.F) {
	f.Add(CRC32.Seal([]byte("value")))
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, sealed []byte) {
		for _, hash := range Hashes {
			if content, ok := hash.Open(sealed); ok && !bytes.Equal(hash.Seal(content), sealed) {
				t.Errorf("%s opens %x as %x", hash, sealed, content)
			}
		}
	})
}
