package units

import (
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestDurationsParseInCommonSpellings(t *testing.T) {
	for _, text := range []string{"500us", "500µs", "500 μs", "0.5 ms", ".5ms", "500000ns", "0.0005s", "500 US"} {
		if got, err := ParseDuration(text); err != nil || got != 500*time.Microsecond {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

func TestRatesParseInCommonSpellings(t *testing.T) {
	for _, text := range []string{"100Mbps", "100 Mbit/s", "0.1Gbps", "100000 kbps", "100mbps"} {
		if got, err := ParseRate(text); err != nil || got != 100e6 {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	if _, err := ParseRate("100MBps"); err == nil {
		t.Error("megabytes were read as megabits")
	}
}

func TestBadDurationsNameTheCause(t *testing.T) {
	for text, cause := range map[string]string{
		"10": "no unit", "-1ms": "negative", "1,5ms": "comma", "3 weeks": "unknown unit",
		"0.1ns": "finer", "99999999999h": "too large", "soon": "not a number", "": "not a number",
	} {
		if _, err := ParseDuration(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gave %v, want %q", text, err, cause)
		}
	}
}

func FuzzParseAndFormatRoundTrip(f *testing.F) {
	for _, seed := range []string{"1.5ms", "0", "999ns", "1000001us", "2h", "100Mbps", "1.25 Gbit/s"} {
		testenv.Seed(f, seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseDuration(text); err == nil {
			if again, err := ParseDuration(Duration(d)); err != nil || again != d {
				t.Fatalf("%q became %q, then %v, %v", text, Duration(d), again, err)
			}
		}
		if r, err := ParseRate(text); err == nil {
			if again, err := ParseRate(Rate(r)); err != nil || again != r {
				t.Fatalf("%q became %q, then %v, %v", text, Rate(r), again, err)
			}
		}
	})
}
