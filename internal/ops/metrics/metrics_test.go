package metrics

import (
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestPageShowsCountersTimesAndHistograms(t *testing.T) {
	var b Registry
	frames := Family{"frames_total", Counter, "Frames."}
	offset := Family{"offset_seconds", Gauge, "Offset."}
	first := b.Number(frames, "node", "Bay \"3\"\\\n")
	set := b.Time(offset, "peer", "a")
	b.Time(offset, "peer", "never set")
	b.Number(frames, "node", "b")
	latency := Family{"latency_seconds", Histogram, "Latency."}
	h := b.Buckets(latency, []time.Duration{time.Second, time.Millisecond, time.Second}, "task", "t")
	first.Add(12345678)
	set.Set(-1500)
	for _, d := range []time.Duration{time.Millisecond, 2 * time.Millisecond, 2 * time.Second} {
		h.Observe(d)
	}
	const want = `# HELP frames_total Frames.
# TYPE frames_total counter
frames_total{node="Bay \"3\"\\\n"} 12345678
frames_total{node="b"} 0
# HELP offset_seconds Offset.
# TYPE offset_seconds gauge
offset_seconds{peer="a"} -0.0000015
# HELP latency_seconds Latency.
# TYPE latency_seconds histogram
latency_seconds_bucket{task="t",le="0.001"} 1
latency_seconds_bucket{task="t",le="1"} 2
latency_seconds_bucket{task="t",le="+Inf"} 3
latency_seconds_count{task="t"} 3
latency_seconds_sum{task="t"} 2.003
`
	if got := string(b.Page()); got != want {
		t.Fatal(got)
	}
}

func TestAnAddressIsOnLoopbackUnlessItSaysOtherwise(t *testing.T) {
	for text, want := range map[string]string{
		"9464":           "127.0.0.1:9464",
		":9464":          "127.0.0.1:9464",
		"localhost:9464": "127.0.0.1:9464",
		"0.0.0.0:9464":   "0.0.0.0:9464",
		"[::1]:1":        "[::1]:1",
		"":               "",
		"on":             "",
		"65536":          "",
		"127.0.0.1":      "",
		"rack:9464":      "",
	} {
		if got, err := ParseAddress(text); (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

func FuzzOnlyANamedIPLeavesLoopback(f *testing.F) {
	testenv.Seed(f, ":9464")
	testenv.Seed(f, "[]:1")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseAddress(text)
		if err == nil && !got.Addr().IsLoopback() && !strings.Contains(text, ".") && strings.Count(text, ":") < 3 {
			t.Fatalf("%q gave %v", text, got)
		}
	})
}
