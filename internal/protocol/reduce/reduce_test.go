package reduce

import (
	"bytes"
	"math"
	"testing"
)

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-3*want }

func TestEveryFlippedBitIsCaughtByAHashAndMissedWithout(t *testing.T) {
	for _, hash := range Hashes {
		sealed := hash.Seal([]byte("value"))
		if got, ok := hash.Open(sealed); !ok || string(got) != "value" {
			t.Fatalf("%s: an intact message gives %q, %v", hash, got, ok)
		}
		for bit := range 8 * len(sealed) {
			bad := bytes.Clone(sealed)
			bad[bit/8] ^= 1 << (bit % 8)
			if got, passed := hash.Open(bad); passed != (hash == NoHash) {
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
	right, stop, wrong := (Repeat{10, 7}).Chances(1e-5)
	if right != 1 || !near(stop, 210e-20) || !near(wrong, 120e-35) {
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
