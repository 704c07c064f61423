package node_test

import (
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestAStampCountsExactlyInsideTheAcceptanceWindow(t *testing.T) {
	p := threeSwitches(t, topology.CrossTalk)
	round := p.Tasks[0].Rounds[0]
	for stamp, counts := range map[time.Duration]bool{
		round.Accept.From - 1: false, round.Accept.From: true, round.Accept.To: true, round.Accept.To + 1: false,
	} {
		r := newRig(t, p, "r1", 1)
		frame := delivered(p, "s1", 0, 7)
		afdx.SetStamp(frame, start+stamp)
		r.Receive(frame, start+round.Receive.To)
		r.runTo(start + time.Second)
		if got := r.committed(t, 0).Input != 0; got != counts || (len(r.all(record.Outside)) == 0) != counts {
			t.Errorf("stamp %v: counted %v; %+v", stamp, got, r.events)
		}
	}
}

func TestAFrameThatTheNetworkDelayedIsRecordedOnce(t *testing.T) {
	p := threeSwitches(t, topology.CrossTalk)
	r := newRig(t, p, "r1", 2)
	arrival := start + p.Tasks[0].Rounds[0].Receive.To + 1
	r.runTo(arrival)
	r.Receive(delivered(p, "s2", 0, 7), arrival)
	r.Receive(delivered(p, "s2", 0, 7), arrival)
	r.runTo(start + time.Second)
	if delayed := r.all(record.Delayed); len(delayed) != 1 || delayed[0].Peer != "s2" || r.committed(t, 1).Input != 0 {
		t.Fatalf("%+v", r.events)
	}
}

func TestAReplicaThatWakesLateKeepsItsStateAndSendsNothingStale(t *testing.T) {
	p := threeSwitches(t, topology.CrossTalk)
	period := p.Tasks[0].Period
	punctual := newRig(t, p, "r1", 4)
	late := newRig(t, p, "r2", 4)
	late.now = start + 3*period + 1
	for cycle := range int64(4) {
		at := start + time.Duration(cycle)*period
		punctual.runTo(at)
		late.Advance(at)
		punctual.Receive(delivered(p, "s1", cycle, byte(cycle)), at)
		late.Receive(delivered(p, "s1", cycle, byte(cycle)), at)
	}
	if len(late.frames) != 0 {
		t.Errorf("sent %d stale frames", len(late.frames))
	}
	punctual.runTo(start + time.Second)
	late.runTo(start + time.Second)
	if punctual.committed(t, 3).State != late.committed(t, 3).State || len(late.frames) != 6 ||
		len(punctual.frames) != 4*6 {
		t.Errorf("sent %d and %d frames\n%+v\n%+v",
			len(punctual.frames), len(late.frames), punctual.events, late.events)
	}
}

func TestAReplicaThatLostFramesGoesSilent(t *testing.T) {
	p := threeSwitches(t, topology.CrossTalk)
	r := newRig(t, p, "r1", 1)
	r.Receive(delivered(p, "s1", 0, 7), start)
	r.Lose()
	r.runTo(start + time.Second)
	// All that it sends is word to its two peers, on two planes, that it has no state.
	if len(r.frames) != 4 || len(r.frames[0]) != fragment.FrameSize(0, 0) || len(r.all(record.Committed)) > 0 ||
		r.events[0].Kind != record.Silenced {
		t.Fatalf("sent %d frames; %+v", len(r.frames), r.events)
	}
}

func TestAnActuatorNeedsTwoReplicasNotTwoCopies(t *testing.T) {
	p := threeSwitches(t, topology.CrossTalk)
	r := newRig(t, p, "s1", 2)
	at := start + p.Tasks[0].Round(plan.Output).Send.From
	r.runTo(at)
	r.Receive(frameOf(p, "r1", "A", 1, 0, []byte("falsely.")), at)
	r.Receive(frameOf(p, "r1", "B", 1, 0, []byte("falsely.")), at+1)
	r.Receive(frameOf(p, "r2", "A", 1, 0, []byte("rightly.")), at+2)
	r.Receive(frameOf(p, "r3", "B", 1, 0, []byte("rightly.")), at+3)
	r.runTo(start + time.Second)
	acted := r.all(record.Acted)
	missed := r.all(record.Missed)
	if len(acted) != 1 || acted[0].Output != record.Sum([]byte("rightly.")) || acted[0].At != at+3-start ||
		len(missed) != 1 || missed[0].Cycle != 1 {
		t.Fatalf("%+v", r.events)
	}
}

func TestSequenceNumbersStartAtZeroAndWrapToOne(t *testing.T) {
	r := newRig(t, threeSwitches(t, topology.CrossTalk), "s1", 258)
	r.runTo(start + time.Hour)
	for cycle, want := range map[int]byte{0: 0, 1: 1, 255: 255, 256: 1, 257: 2} {
		if frame := r.frames[2*cycle]; frame[len(frame)-1] != want {
			t.Errorf("cycle %d has the number %d", cycle, frame[len(frame)-1])
		}
	}
}

func TestACycleAllocatesNothing(t *testing.T) {
	p := threeSwitches(t, topology.CrossTalk)
	const cycles = 50
	var frames [cycles + 1][]byte
	for cycle := range frames {
		frames[cycle] = delivered(p, "s1", int64(cycle), 7)
	}
	for _, name := range []string{"r1", "s1"} {
		r, cycle := newRig(t, p, name, 0), 0
		r.quiet = true
		if n := testing.AllocsPerRun(cycles, func() {
			at := start + time.Duration(cycle)*p.Tasks[0].Period
			r.Receive(frames[cycle], at)
			r.runTo(at + p.Tasks[0].Period - 1)
			cycle++
		}); n != 0 {
			t.Errorf("%s allocates %v times in a cycle", name, n)
		}
	}
}

func TestAnUnknownAppIsNamed(t *testing.T) {
	if _, err := (node.Apps{}).Task("bultin"); err == nil || !strings.Contains(err.Error(), `did you mean "builtin"`) {
		t.Fatal(err)
	}
}

// Whatever bytes come on a faulty sensor's channels, two replicas that get them
// in opposite orders commit the same.
func FuzzFramesCannotSplitOrCrashReplicas(f *testing.F) {
	p := threeSwitches(f, topology.CrossTalk)
	testenv.Seed(f, delivered(p, "s1", 0, 1), delivered(p, "s1", 0, 2))
	testenv.Seed(f, delivered(p, "s1", 1, 1), delivered(p, "s1", 0, 2)[:59])
	f.Fuzz(func(t *testing.T, a, b []byte) {
		var commits [2]record.Event
		for i, frames := range [][][]byte{{a, b}, {b, a, b}} {
			r := newRig(t, p, "r1", 2)
			for _, frame := range frames {
				r.Receive(frame, start)
			}
			r.runTo(start + time.Second)
			commits[i] = r.committed(t, 1)
		}
		if commits[0] != commits[1] {
			t.Fatalf("%+v", commits)
		}
	})
}
