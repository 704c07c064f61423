package softswitch

import (
	"bytes"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

func frame(vl uint16, length int) []byte {
	buf := make([]byte, 2000)
	afdx.Build(buf, afdx.Header{VL: vl}, 17)
	return buf[:length]
}

func newTestSwitch() *Switch {
	return New([]plan.Rule{
		{In: 3, VL: 65535, Out: []int{1}},
		{In: 1, VL: 7, Out: []int{1, 2, 64}, Stamp: true, SetVL: 9,
			Police: &plan.Police{Interval: time.Millisecond, Burst: 3, MaxFrame: 104}},
		{In: 2, VL: 7, Out: []int{3}},
		{In: 2, VL: 0},
		{In: 4, VL: 7, Out: []int{1}, Stamp: true},
	})
}

func TestEachFrameGetsItsVerdictAndPorts(t *testing.T) {
	ipv6, unicast := frame(7, 60), frame(7, 60)
	ipv6[12], ipv6[13], unicast[0] = 0x86, 0xdd, 0x02
	for _, c := range []struct {
		name  string
		in    int
		frame []byte
		out   uint64
		want  Verdict
	}{
		{"shortest at entry", 1, frame(7, 60), 1<<63 | 0b11, Forwarded},
		{"longest at entry", 1, frame(7, 100), 1<<63 | 0b11, Forwarded},
		{"too short at entry", 1, frame(7, 59), 0, BadLength},
		{"too long at entry", 1, frame(7, 101), 0, BadLength},
		{"IPv6 at entry", 1, ipv6, 0, BadType},
		{"IPv6 further in", 2, ipv6, 0b100, Forwarded},
		{"short further in", 2, frame(7, 14), 0b100, Forwarded},
		{"no room for a stamp", 4, frame(7, 49), 0, BadLength},
		{"highest id", 3, frame(65535, 60), 1, Forwarded},
		{"rule without ports", 2, frame(0, 60), 0, Forwarded},
		{"other port", 3, frame(7, 60), 0, NoRule},
		{"other id", 1, frame(8, 60), 0, NoRule},
		{"other address", 1, unicast, 0, NotVL},
		{"half a header", 2, frame(7, 13), 0, NotVL},
	} {
		before := bytes.Clone(c.frame)
		out, got := newTestSwitch().Forward(c.in, c.frame, time.Second)
		if out != c.out || got != c.want {
			t.Errorf("%s: %v to %#b, want %v to %#b", c.name, got, out, c.want, c.out)
		}
		if got != Forwarded && !bytes.Equal(before, c.frame) {
			t.Errorf("%s: a dropped frame was changed", c.name)
		}
	}
}

func TestEmptyTableDropsEverything(t *testing.T) {
	if _, v := New(nil).Forward(1, frame(0, 60), 0); v != NoRule {
		t.Fatal(v)
	}
}

func TestOnlyStampAndLabelChange(t *testing.T) {
	got := frame(7, 60)
	afdx.SetStamp(got, -1)
	want := bytes.Clone(got)
	want[5] = 9
	copy(want[42:], []byte{1, 2, 3, 4, 5, 6, 7, 8})
	newTestSwitch().Forward(1, got, 0x0102030405060708)
	if !bytes.Equal(got, want) {
		t.Fatalf("got  %x\nwant %x", got, want)
	}
}

func TestBucketAdmitsItsBurstAndThenItsRate(t *testing.T) {
	s := newTestSwitch()
	const start = -time.Second // a simulated clock may start behind zero
	s.Forward(1, frame(7, 59), start)
	for _, step := range []struct {
		after time.Duration
		want  int
	}{{0, 3}, {time.Millisecond - 1, 0}, {time.Millisecond, 1}, {3 * time.Millisecond, 2}, {time.Hour, 3}} {
		admitted := 0
		for range 10 {
			if _, v := s.Forward(1, frame(7, 60), start+step.after); v == Forwarded {
				admitted++
			}
		}
		if admitted != step.want {
			t.Errorf("after %v: admitted %d, want %d", step.after, admitted, step.want)
		}
	}
}

func TestForwardDoesNotAllocate(t *testing.T) {
	s := newTestSwitch()
	f := frame(7, 60)
	now := time.Duration(0)
	if n := testing.AllocsPerRun(100, func() {
		now += time.Millisecond
		afdx.SetVL(f, 7)
		s.Forward(1, f, now)
	}); n != 0 {
		t.Fatalf("%v allocations", n)
	}
}

func BenchmarkForwardAtEntry(b *testing.B) {
	s := newTestSwitch()
	f := frame(7, 60)
	now := time.Duration(0)
	for b.Loop() {
		now += time.Millisecond
		afdx.SetVL(f, 7)
		s.Forward(1, f, now)
	}
}
