package checker

import (
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// reportStamps adds the witnesses' readings of one cycle, in which plane A's stamps are a second behind.
func (tr *trial) reportStamps(witnesses ...string) {
	for _, witness := range witnesses {
		for _, sensor := range tr.run.Tasks[0].Sensors {
			for plane, behind := range map[string]time.Duration{"A": time.Second, "B": 0} {
				e := record.NewTimed(7, record.Source{Sender: sensor}, record.Timing{Entry: -behind, Transit: behind})
				e.Node, e.Plane = witness, plane
				tr.add(e)
			}
		}
	}
}

func TestOneWitnessCannotMakeAClockASuspect(t *testing.T) {
	tr := newTrial(t, record.Hosts)
	tr.reportStamps("r1")
	want := Clock{Node: "a@A", Or: "the word of r1", AtLeast: time.Second, AtMost: time.Second}
	if got := tr.wantSuspects().Clocks[0]; got != want {
		t.Errorf("with one witness, the clock is %+v, want %+v", got, want)
	}
	tr.reportStamps("r2")
	want.Or = ""
	if got := tr.wantSuspects("a@A").Clocks[0]; got != want {
		t.Errorf("with two witnesses, the clock is %+v, want %+v", got, want)
	}
}

func TestALateSenderOrAShortStallPutsNoClockInQuestion(t *testing.T) {
	for name, c := range map[string]struct {
		cycles    int64
		knowsLate bool
		rows      int
	}{
		"a lasting lag":               {lagCycles, false, 1},
		"a short stall":               {lagCycles - 1, false, 0},
		"a sender that knows it lags": {lagCycles, true, 0},
	} {
		tr := newTrial(t, record.Hosts)
		for cycle := range c.cycles {
			e := record.NewTimed(cycle, record.Source{Sender: "s1"}, record.Timing{Entry: 9 * ms})
			e.Node, e.Plane = "r1", "A"
			tr.add(e)
			if c.knowsLate {
				tr.add(record.Event{Node: "s1", Kind: record.Sent, Cycle: cycle, At: 9 * ms})
			}
		}
		if got := tr.check().Clocks; len(got) != c.rows {
			t.Errorf("%s: the clocks are %+v, want %d", name, got, c.rows)
		}
	}
}
