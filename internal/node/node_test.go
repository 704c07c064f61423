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

func TestAFrameIsAcceptedOnlyIfItsStampIsInTheAcceptanceWindow(t *testing.T) {
	p := threeSwitches(t, topology.CrossTalk)
	round := p.Tasks[0].Rounds[0]
	for stamp, wantAccepted := range map[time.Duration]bool{
		round.Accept.From - 1: false, round.Accept.From: true, round.Accept.To: true, round.Accept.To + 1: false,
	} {
		r := newRig(t, p, "r1", 1)
		frame := delivered(p, "s1", 0, 7)
		afdx.SetStamp(frame, start+stamp)
		r.Receive(frame, start+round.Receive.To)
		r.runTo(start + time.Second)
		if got := r.committed(t, 0).Input != 0; got != wantAccepted {
			t.Errorf("stamp %v: accepted is %v, want %v", stamp, got, wantAccepted)
		}
		if outside := r.all(record.Outside); (len(outside) == 0) != wantAccepted {
			t.Errorf("stamp %v: accepted should be %v, but the events for frames outside are %+v",
				stamp, wantAccepted, outside)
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
	if delayed := r.all(record.Delayed); len(delayed) != 1 || delayed[0].Peer != "s2" {
		t.Errorf("got delayed frames %+v, want one from s2", delayed)
	}
	if r.committed(t, 1).Input != 0 {
		t.Error("the delayed frame was used in the next cycle")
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
	if punctual.committed(t, 3).State != late.committed(t, 3).State {
		t.Error("the late replica ended in another state than the punctual one")
	}
	if got := len(late.frames); got != 6 {
		t.Errorf("the late replica sent %d frames, want the 6 of the last cycle", got)
	}
	if got := len(punctual.frames); got != 4*6 {
		t.Errorf("the punctual replica sent %d frames, want 6 in each of 4 cycles", got)
	}
}

func TestAReplicaThatLostFramesGoesSilent(t *testing.T) {
	p := threeSwitches(t, topology.CrossTalk)
	r := newRig(t, p, "r1", 1)
	r.Receive(delivered(p, "s1", 0, 7), start)
	r.NotifyFramesLost()
	r.runTo(start + time.Second)
	// The replica only tells its two peers, on two planes, that it has no state.
	if len(r.frames) != 4 {
		t.Fatalf("sent %d frames, want 4", len(r.frames))
	}
	if got, want := len(r.frames[0]), fragment.FrameSize(0, 0); got != want {
		t.Errorf("sent a frame of %d bytes, want an empty one of %d", got, want)
	}
	if commits := r.all(record.Committed); len(commits) > 0 {
		t.Errorf("the silent replica committed %+v", commits)
	}
	if got := r.events[0].Kind; got != record.Silenced {
		t.Errorf("the first event is %q, want %q", got, record.Silenced)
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
	if len(acted) != 1 {
		t.Fatalf("acted %d times, want once", len(acted))
	}
	if acted[0].Output != record.Sum([]byte("rightly.")) {
		t.Error("acted on the output that only one replica sent")
	}
	if got, want := acted[0].At, at+3-start; got != want {
		t.Errorf("acted at %v, want %v, when the second correct output arrived", got, want)
	}
	if missed := r.all(record.Missed); len(missed) != 1 || missed[0].Cycle != 1 {
		t.Errorf("got missed outputs %+v, want one in cycle 1", missed)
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
		r.discard = true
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

func TestAnUnknownProtocolIsAnError(t *testing.T) {
	for _, name := range []topology.Protocol{topology.Auto, "paxos"} {
		p := threeSwitches(t, topology.NoBFT)
		p.Tasks[0].Protocol = name
		run := record.NewRun(p, p, record.Simulator, 1)
		_, err := node.New(node.Config{Plan: p, Run: &run, Name: "r1", Host: &rig{}})
		if err == nil || !strings.Contains(err.Error(), "cannot run protocol") {
			t.Errorf("protocol %q gave the error %v", name, err)
		}
	}
}

// Two replicas that receive the same bytes on a faulty sensor's channels, in opposite
// orders, must commit the same input and state.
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
			t.Fatalf("the replicas' commits differ: %+v", commits)
		}
	})
}
