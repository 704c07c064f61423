package checker

import (
	"testing"

	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

const trialFlow = "flows: [{name: video, from: cam, to: [screen], bag: 1ms, max_frame: 100, deadline: 2ms}]"

// withFlow adds a flow whose source sent 100 frames, and has a deadline of 2 ms.
func (tr *trial) withFlow(received int64, slowest time.Duration) *trial {
	tr.setTopology(trialFlow)
	tr.run.Flows = []record.Flow{
		{Name: "video", From: "cam", To: []string{"screen"}, BAG: ms, Bounds: []time.Duration{0}},
	}
	tr.add(
		record.Event{Node: "cam", Kind: record.Tallied, Tally: record.Tally{Frames: 100, Due: 100, Final: true}},
		record.Event{Node: "screen", Kind: record.Tallied, Tally: record.Tally{
			Frames: received, Due: 100, Min: ms, Max: slowest, Sum: 100 * ms, Final: true,
		}})
	return tr
}

func TestAFlowPastItsDeadlineFailsOnlyASimulation(t *testing.T) {
	newTrial(t, record.Simulator).withFlow(100, 2*ms).want(Pass, "")
	newTrial(t, record.Simulator).withFlow(100, 2*ms+1).want(Fail, "flow video to screen: a frame took")
	r := newTrial(t, record.LabXDP).withFlow(90, 3*ms).want(Pass, "")
	wantUnchecked(t, r, "only the simulator judges")
	if !r.Flows[0].Late() {
		t.Error("the lab's report does not show that the flow was late")
	}
}

func TestAFlowWithAFaultyEndIsNotJudged(t *testing.T) {
	for _, end := range []string{"cam", "screen"} {
		tr := newTrial(t, record.Simulator).withFlow(90, 3*ms)
		tr.inject(end, 5, 6)
		wantUnchecked(t, tr.want(Pass, ""), "a faulty or quarantined end: video to screen")
		tr.run.Faults[0].From = record.Forever
		tr.want(Fail, "deadline")
	}
}

func TestALostFrameFailsUnlessFaultsCanExplainIt(t *testing.T) {
	for _, c := range []struct {
		faults []string
		want   Verdict
	}{
		{nil, Fail},
		{[]string{"a@A"}, Fail},
		{[]string{"a@A", "s1", "m1"}, Fail},
		{[]string{"a@A", "a@B"}, Pass},
		{[]string{record.AnyCable}, Pass},
	} {
		tr := newTrial(t, record.Simulator).withFlow(99, ms)
		for _, name := range c.faults {
			tr.inject(name, 5, 6)
		}
		if r := tr.want(c.want, "1 of 100 frames arrived on no plane"); c.want == Pass {
			wantUnchecked(t, r, "losses that the network's faults can explain")
		}
	}
}

func TestARunOfFlowsAlonePassesOnlyIfItsRecordsHoldThem(t *testing.T) {
	check := func(cycles int64, edit func(tallies []record.Event) []record.Event) *Report {
		tr := newTrial(t, record.Simulator)
		tr.events = nil
		tr.withFlow(100, ms)
		tr.run.Tasks, tr.run.Cycles = nil, cycles
		c := New(tr.run, nil)
		for _, e := range edit(tr.events) {
			c.Add(&e)
		}
		return c.Finish(record.End{})
	}
	whole := check(100, func(all []record.Event) []record.Event { return all })
	wantVerdict(t, whole, Pass, "")
	if whole.Span.To != 100*ms {
		t.Errorf("the span ends at %v, want 100ms", whole.Span.To)
	}
	cut := check(100, func(all []record.Event) []record.Event { return all[:1] })
	wantVerdict(t, cut, Incomplete, "the records end before these do: video to screen")
	if lost := cut.Flows[0].Lost; lost != 0 {
		t.Errorf("%d frames count as lost, although the destination's record is missing", lost)
	}
	wantVerdict(t, check(0, func([]record.Event) []record.Event { return nil }), Incomplete, "none of their frames")
}
