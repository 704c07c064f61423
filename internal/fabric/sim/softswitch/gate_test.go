package softswitch

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

const ms = time.Millisecond

var testGate = plan.Gate{Period: 10 * ms, From: -ms, To: 2 * ms, Frames: 2}

func gatedRules(g *plan.Gate) []plan.Rule {
	police := &plan.Police{Interval: 1, Burst: 1000, MaxFrame: 64}
	return []plan.Rule{{In: 1, VL: 7, Stamp: true, Unique: true, Police: police, Gate: g}}
}

// passes offers five frames, and returns how many are forwarded.
func passes(s *Switch, now, steady time.Duration) (n int) {
	for range 5 {
		if _, v := s.ForwardOnClocks(1, frame(7, 60), now, steady); v == Forwarded {
			n++
		}
	}
	return n
}

func TestAGateJudgesEachStamp(t *testing.T) {
	s := New(gatedRules(&testGate))
	control := New(gatedRules(nil))
	for _, c := range []struct {
		at     time.Duration
		length int
		want   Verdict
	}{
		{-ms - 1, 60, OutsideWindow}, {-ms, 59, BadLength}, {-ms, 60, Forwarded}, {2*ms - 1, 60, Forwarded},
		{2 * ms, 60, OverCount}, {2*ms + 1, 60, OutsideWindow},
		{12 * ms, 60, Forwarded}, {12 * ms, 60, OutsideWindow}, // its unique stamp is one nanosecond late
	} {
		if _, got := s.Forward(1, frame(7, c.length), time.Second+c.at); got != c.want {
			t.Errorf("at %v: %v, want %v", c.at, got, c.want)
		}
		if _, got := control.Forward(1, frame(7, 60), time.Second+c.at); got != Forwarded {
			t.Errorf("at %v, without a gate: %v", c.at, got)
		}
	}
}

func TestFramesThatAGateRefusesTakeNoToken(t *testing.T) {
	rules := gatedRules(&testGate)
	rules[0].Police = &plan.Police{Interval: time.Hour, Burst: 4, MaxFrame: 64}
	s := New(rules)
	for i, want := range []int{2, 0, 2, 0, 0} {
		if at := time.Duration(i) * 5 * ms; passes(s, at, at) != want {
			t.Errorf("at %v, other than %d frames passed", at, want)
		}
	}
}

func TestAfterALargeStepBackAGatePausesAndThenRestarts(t *testing.T) {
	s := New(gatedRules(&testGate))
	passes(s, time.Hour, 0)
	for at := time.Duration(0); at < 2*time.Second; at += testGate.Period {
		want := 0
		if at > time.Second+testGate.Period {
			want = 2
		}
		if got := passes(s, at, at); got != want {
			t.Fatalf("%v after the step, %d frames passed, want %d", at, got, want)
		}
	}
}

func TestOnlyAnUnchangedGateStaysOpenWhenItsTableIsReplaced(t *testing.T) {
	wider := testGate
	wider.To++
	for name, c := range map[string]struct {
		before []plan.Rule
		want   int
	}{
		"unchanged": {gatedRules(&testGate), 2}, "changed": {gatedRules(&wider), 0},
		"no gate": {gatedRules(nil), 0}, "no rule": {nil, 0},
	} {
		s := New(c.before).Replace(gatedRules(&testGate), 0)
		if now, next := passes(s, 0, 0), passes(s, 10*ms, 10*ms); now != c.want || next != 2 {
			t.Errorf("%s: %d frames passed and %d in the next window, want %d and 2", name, now, next, c.want)
		}
	}
}

func TestNoWindowHoldsTwoMessagesWhateverHappensToTheClockAndTheTable(t *testing.T) {
	for _, g := range []*plan.Gate{&testGate, nil} {
		rng := rand.New(rand.NewPCG(1, 7))
		rules := gatedRules(g)
		s := New(rules)
		inWindow := map[time.Duration]int{}
		most := 0
		now, steady := time.Hour, time.Duration(0)
		for range 50000 {
			elapsed := time.Duration(rng.Int64N(int64(ms)))
			now, steady = now+elapsed, steady+elapsed
			switch rng.IntN(200) {
			case 0:
				now -= time.Duration(rng.Int64N(int64(40 * ms)))
			case 1, 2:
				s = s.Replace(rules, now)
			case 3, 4:
				s = s.Replace(nil, now).Replace(rules, now)
			}
			f := frame(7, 60)
			if _, v := s.ForwardOnClocks(1, f, now, steady); v == Forwarded {
				window := (afdx.Stamp(f) - testGate.From) / testGate.Period
				inWindow[window]++
				most = max(most, inWindow[window])
			}
		}
		if (most == testGate.Frames) != (g != nil) || len(inWindow) < 1000 {
			t.Errorf("with gate %v, %d windows held up to %d frames", g, len(inWindow), most)
		}
	}
}
