package fields

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// decode reads values in hexadecimal, with - for a missing one.
func decode(text string) (values [][]byte) {
	for word := range strings.FieldsSeq(text) {
		value, err := hex.DecodeString(word)
		if err != nil {
			value = nil
		}
		values = append(values, value)
	}
	return values
}

func TestTheMedianIsTakenFieldByField(t *testing.T) {
	for _, c := range []struct{ claim, layout, values, want string }{
		{"fields come from different values", ">2B", "0109 0207 0308", "0208"},
		{"signed integers", ">b", "ff 01 fe", "ff"},
		{"little-endian", "<h", "0001 ff00 ffff", "ff00"},
		{"large integers are not rounded", ">Q", "ffffffffffffffff fffffffffffffffd fffffffffffffffe",
			"fffffffffffffffe"},
		{"the lower of two", ">B", "09 - 05", "05"},
		{"the lower middle of four", ">B", "09 01 07 05", "05"},
		{"padding is zeroed", ">x B 2x", "01020304", "00020000"},
		{"negative numbers", ">f", "c0000000 3f800000 bf800000", "bf800000"},
		{"a NaN is missing", ">f", "ffffffff 40000000 3f800000", "3f800000"},
		{"a NaN's other fields count", ">fB", "7fc0000002 3f80000001 4000000003", "3f80000002"},
		{"infinities are numbers", ">f", "7f800000 3f800000 7f800000", "7f800000"},
		{"-0 precedes +0", ">f", "00000000 80000000", "80000000"},
		{"doubles", "<d", "000000000000f03f 0000000000000040 000000000000f8ff", "000000000000f03f"},
	} {
		want := decode(c.want)[0]
		got := bytes.Repeat([]byte{0xaa}, len(want))
		if ok, err := Median(c.layout, decode(c.values), got); !ok || err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s: got %x, %v, %v; want %x", c.claim, got, ok, err, want)
		}
	}
}

func TestAFieldThatIsNeverANumberGivesNoMedian(t *testing.T) {
	if ok, err := Median(">Bf", decode("017fc00000 - 02ffffffff"), make([]byte, 5)); ok || err != nil {
		t.Fatalf("got %v, %v; want false and no error", ok, err)
	}
}

func TestTheMedianAgreesWithSortingAndAllocatesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	pool := []float64{math.NaN(), math.Inf(1), math.Inf(-1), -2.5, -1, 0, 1, 1e300}
	fused := make([]byte, 8)
	var values [][]byte
	for range 2000 {
		var numbers []float64
		values = nil
		for range 1 + rng.IntN(7) {
			x := pool[rng.IntN(len(pool))]
			values = append(values, binary.BigEndian.AppendUint64(nil, math.Float64bits(x)))
			if !math.IsNaN(x) {
				numbers = append(numbers, x)
			}
		}
		slices.Sort(numbers)
		ok, _ := Median(">d", values, fused)
		got := math.Float64frombits(binary.BigEndian.Uint64(fused))
		if ok != (len(numbers) > 0) || ok && got != numbers[(len(numbers)-1)/2] {
			t.Fatalf("the median of %v is given as %v, %v", numbers, got, ok)
		}
	}
	if n := testing.AllocsPerRun(10, func() { _, _ = Median(">d", values, fused) }); n != 0 {
		t.Errorf("a median allocates %v times", n)
	}
}

func TestABadLayoutSaysWhatIsWrong(t *testing.T) {
	for layout, want := range map[string]string{
		"3f": "must start with >", ">3g": "at byte 2", ">ff3": "at byte 4", ">2f": "describes 8 bytes",
		">99999999999999999999d": "and sensor_bytes is 80", ">80x": "has no field", ">80B": "at most 64",
	} {
		if _, err := Declared(layout, 80); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got the error %v, want %q", layout, err, want)
		}
	}
}

func FuzzTheMedianIgnoresTheOrderOfValues(f *testing.F) {
	testenv.Seed(f, ">f h 2x", []byte("12345678"), []byte("\xff\xff\xff\xffabcd"))
	f.Fuzz(func(t *testing.T, layout string, a, b []byte) {
		first, second := make([]byte, len(a)), make([]byte, len(a))
		ok, _ := Median(layout, [][]byte{a, nil, b}, first)
		if again, _ := Median(layout, [][]byte{b, a}, second); ok != again || !bytes.Equal(first, second) {
			t.Fatalf("one order gives %x, %v, and the other %x, %v", first, ok, second, again)
		}
	})
}
