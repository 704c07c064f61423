package checker

import (
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// newEarlyTrial closes the sensors' round at 4 ms, and executes for 10 ms.
func newEarlyTrial(t *testing.T, fabric record.Fabric) *trial {
	tr := newTrial(t, fabric)
	task := &tr.run.Tasks[0]
	task.Early, task.Quorum = true, 2
	task.Execute.From = 0
	task.Rounds[1].Send.From = 10 * ms
	return tr
}

func TestAnEarlyCycleIsOneInWhichNoCorrectReplicaWaited(t *testing.T) {
	tr := newEarlyTrial(t, record.Simulator)
	for node, last := range map[string]int64{"r1": 99, "r2": 99, "r3": 31} {
		tr.change(node, 0, last, func(e *record.Event) { e.Early = ms })
	}
	if got, want := *tr.want(Pass, "").Tasks[0].Early, (Early{Cycles: 32, Share: 0.25}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestEarlyLatencyIsSplitAlongTheReplicaThatCompletesTheQuorum(t *testing.T) {
	tr := newEarlyTrial(t, record.Simulator)
	for node, early := range map[string]time.Duration{"r1": 3 * ms, "r2": 2 * ms, "r3": 0} {
		tr.change(node, 0, trialCycles, func(e *record.Event) { e.At, e.Early = ms/2, early })
	}
	for node, at := range map[string]time.Duration{"a1": 12500, "a2": 13000, "a3": 13500} {
		tr.change(node, 0, trialCycles, func(e *record.Event) { e.At = at * time.Microsecond })
	}
	task := tr.want(Pass, "").Tasks[0]
	if want := (Spent{Network: 3 * ms / 2, Waiting: 3 * ms / 2, Execution: 10 * ms}); task.Spent != want {
		t.Errorf("the time was spent as %+v, want %+v", task.Spent, want)
	}
	if task.Jitter != ms {
		t.Errorf("the jitter is %v, want 1ms", task.Jitter)
	}
}

func TestAnEarlyOutputIsLateByItsOwnSchedule(t *testing.T) {
	for at, want := range map[time.Duration]int64{12 * ms: 0, 12*ms + 1: 1} {
		tr := newEarlyTrial(t, record.LabXDP)
		tr.add(record.Event{Node: "r1", Kind: record.Sent, Round: 1, At: at, Early: 3 * ms})
		if got := tr.check().Tasks[0].LateCycles; got != want {
			t.Errorf("an output that was due at 11ms and left at %v made %d cycles late, want %d", at, got, want)
		}
	}
}

func TestAnOverturnedDecisionFailsEvenInALateCycle(t *testing.T) {
	tr := newEarlyTrial(t, record.LabXDP)
	tr.add(record.Event{Node: "r1", Kind: record.Overturned, Cycle: 5, Peer: "s2"},
		record.Event{Node: "r1", Kind: record.Sent, Cycle: 5, Round: 1, At: 20 * ms})
	tr.want(Fail, "r1 decided early, and later frames changed the value of s2")
}

func TestAnEarlyOutputsEntryTimeSaysNothingOfAClock(t *testing.T) {
	tr := newEarlyTrial(t, record.LabXDP)
	tr.add(record.Event{Node: "a1", Kind: record.Timed, Round: 1, Peer: "r1", Timing: record.Timing{Entry: 3 * ms}})
	if skew := tr.check().Suggested.ClockSkew; skew != 0 {
		t.Errorf("the suggested clock_skew is %v", skew)
	}
}
