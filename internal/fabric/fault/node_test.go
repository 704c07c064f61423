package fault

import (
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestANodeIsCorrectBeforeItsFaultAndOnceItHasRecovered(t *testing.T) {
	p := routeText(t, loopText)
	correct := runAlone(t, p, "s1", 40)
	for _, kind := range kindsFor(plainNode, 0) {
		b := runAlone(t, p, "s1", 40, "s1:"+kind+":10-19")
		if b.touched[0] == 0 {
			t.Errorf("%s touched no frame", kind)
		}
		for cycle := range int64(40) {
			if start := b.run.CycleStart(0, cycle); cycle >= 10 && start < b.run.Faults[0].Recovered {
				continue
			}
			for plane := range 2 {
				if !slices.EqualFunc(b.frames(cycle, plane), correct.frames(cycle, plane), func(x, y sentFrame) bool {
					return x.left == y.left && x.vl == y.vl && string(x.Data) == string(y.Data)
				}) {
					t.Errorf("%s changes the frames of cycle %d on plane %d", kind, cycle, plane)
				}
			}
		}
	}
}

func TestACrashedNodeSendsNothing(t *testing.T) {
	p := routeText(t, loopText)
	for _, faults := range [][]string{
		{"s1:crash:5-9"}, {"s1:kill:5-9"}, {"cam:crash:5-9"}, {"s1:crash:5-9", "s1:babble"},
		{"s1:crash:5-9", "s1:burst"},
	} {
		spec, _ := Parse(faults[0], p)
		b := runAlone(t, p, spec.Name, 20, faults...)
		crash := &b.run.Faults[0]
		if slices.ContainsFunc(b.sent, func(f sentFrame) bool { return crash.Active(f.at) }) {
			t.Errorf("%v: the node sent during the crash", faults)
		}
		if b.sent[len(b.sent)-1].at < crash.To {
			t.Errorf("%v: the node did not restart", faults)
		}
	}
}

func TestALiarSendsOneFalseValueOnAllPlanesAndOnTime(t *testing.T) {
	p := routeText(t, loopText)
	correct := runAlone(t, p, "s1", 20)
	liar := runAlone(t, p, "s1", 20, "s1:lie")
	for cycle := range int64(20) {
		onA := liar.frames(cycle, 0)
		truth := correct.frames(cycle, 0)
		if len(onA) != len(truth) || dataOf(onA) == dataOf(truth) {
			t.Fatalf("cycle %d: the liar sent no false value", cycle)
		}
		if dataOf(onA) != dataOf(liar.frames(cycle, 1)) {
			t.Errorf("cycle %d: the planes got different values", cycle)
		}
		if onA[0].at != truth[0].at {
			t.Errorf("cycle %d: the liar sent %v late", cycle, onA[0].at-truth[0].at)
		}
	}
}

func TestAnEquivocatorTreatsEachPlaneInItsOwnWay(t *testing.T) {
	p := routeText(t, loopText)
	correct := runAlone(t, p, "s1", 60)
	b := runAlone(t, p, "s1", 60, "s1:equivocate")
	seen := map[string]bool{}
	for cycle := range int64(60) {
		onA := dataOf(b.frames(cycle, 0))
		truth := dataOf(correct.frames(cycle, 0))
		seen["the true value"] = seen["the true value"] || onA == truth
		seen["nothing"] = seen["nothing"] || onA == ""
		seen["two values"] = seen["two values"] || len(onA) == 2*len(truth)
		seen["a false value"] = seen["a false value"] || len(onA) == len(truth) && onA != truth
		seen["different things"] = seen["different things"] || onA != dataOf(b.frames(cycle, 1))
	}
	for what, ok := range seen {
		if !ok {
			t.Errorf("it never sent %s", what)
		}
	}
}

// wantBothSides requires times, from the start of their cycles, on both sides of an edge.
func wantBothSides(t *testing.T, times []time.Duration, edge time.Duration, name string) {
	t.Helper()
	if slices.Min(times) >= edge || slices.Max(times) <= edge {
		t.Errorf("frames go from %v to %v, which does not cross %s at %v",
			slices.Min(times), slices.Max(times), name, edge)
	}
}

func TestLateAndEarlyNodesSweepAcrossTheWindowsEdges(t *testing.T) {
	p := routeText(t, loopText)
	round := p.Tasks[0].Rounds[0]
	entries := func(kind string) (times []time.Duration) {
		b := runAlone(t, p, "s1", 80, "s1:"+kind)
		for cycle := int64(1); cycle < 80; cycle++ {
			first := b.frames(cycle, 0)[0]
			if sent := first.at - b.run.CycleStart(0, cycle); sent == 0 || (sent > 0) != (kind == "late") {
				t.Errorf("%s: cycle %d was sent at %v", kind, cycle, sent)
			}
			times = append(times, first.left-b.run.CycleStart(0, cycle))
		}
		return times
	}
	late := entries("late")
	wantBothSides(t, late, round.Accept.To, "the end of acceptance")
	wantBothSides(t, late, round.Receive.To, "the end of reception")
	if !slices.Contains(late, round.Accept.To) {
		t.Error("no frame enters exactly at the end of acceptance")
	}
	wantBothSides(t, entries("early"), round.Accept.From, "the start of acceptance")
}

func TestTwinsEachSendOnTheirOwnPlane(t *testing.T) {
	p := routeText(t, loopText)
	correct := runAlone(t, p, "s1", 20)
	b := runAlone(t, p, "s1", 20, "s1:twin")
	if len(b.sent) != len(correct.sent) {
		t.Errorf("the twins sent %d frames together, want %d", len(b.sent), len(correct.sent))
	}
	if want := int64(len(correct.sent) / 2); b.touched[0] != want {
		t.Errorf("the second twin sent %d frames, want %d", b.touched[0], want)
	}
	if got, want := len(runAlone(t, p, "cam", 20, "cam:twin").sent), len(runAlone(t, p, "cam", 20).sent); got != want {
		t.Errorf("twins sent %d frames of a flow, want %d", got, want)
	}
}

func TestAnActuatorsFaultChangesWhatItReadsOrWhen(t *testing.T) {
	p := routeText(t, loopText)
	const cycle = 3
	act := func(faults ...string) (acted record.Event) {
		b := newBench(t, p, "a1", 5, faults...)
		b.now = b.run.CycleStart(0, cycle) + p.Tasks[0].Bound
		b.runUntil(b.now)
		for _, c := range p.Channels {
			if c.Kind == plan.Output {
				f := fragment.Fragment{
					Round: 1,
					Cycle: uint32(b.run.FirstPeriod(0) + cycle),
					Total: 16,
					Data:  make([]byte, 16),
				}
				b.runner.Receive(fragment.Encode(make([]byte, afdx.MaxFrame), afdx.Header{VL: c.VL}, &f), b.now)
			}
		}
		for _, e := range b.runUntil(node.Never).events {
			if e.Kind == record.Acted {
				acted = e
			}
		}
		return acted
	}
	correct := act()
	if correct.Kind != record.Acted {
		t.Fatal("the correct actuator did not act")
	}
	if got := act("a1:lie"); got.Kind != record.Acted || got.Output == correct.Output {
		t.Error("a lying actuator did not act on a false output")
	}
	if got := act("a1:early"); got.Kind != record.Acted || got.At >= correct.At {
		t.Errorf("an early actuator acted at %v, and a correct one at %v", got.At, correct.At)
	}
	if got := act("a1:late"); got.Kind == record.Acted && got.At <= correct.At {
		t.Errorf("a late actuator acted at %v, and a correct one at %v", got.At, correct.At)
	}
	if act("a1:crash").Kind == record.Acted {
		t.Error("a crashed actuator acted")
	}
}
