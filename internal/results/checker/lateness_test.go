package checker

import (
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/results/record"
)

func sentLate(cycle int64) record.Event {
	return record.Event{Node: "s1", Kind: record.Sent, Cycle: cycle, At: 2 * ms}
}

func TestACleanRunPassesWithEveryCheckMade(t *testing.T) {
	for _, fabric := range []record.Fabric{record.Simulator, record.LabTC, record.Hosts} {
		if r := newTrial(t, fabric).want(Pass, ""); len(r.Unchecked) > 0 {
			t.Errorf("%s: these checks were not made: %q", fabric, r.Unchecked)
		}
	}
}

func TestAnOutputMissedInALateCycleIsNamedAndFailsOnlyASimulation(t *testing.T) {
	for fabric, verdict := range map[record.Fabric]Verdict{record.Simulator: Fail, record.Hosts: Pass} {
		tr := newTrial(t, fabric)
		tr.change("a1", 7, 7, actNever)
		tr.want(Fail, "in cycle 7, a1 had no majority by the deadline")
		tr.add(sentLate(7))
		r := tr.want(verdict, "")
		named := strings.Contains(strings.Join(r.Unchecked, "\n"), "in 1 cycles in which a host was late")
		if named != (verdict == Pass) {
			t.Errorf("on %s, the unchecked items are %q", fabric, r.Unchecked)
		}
	}
}

func TestAFailureNeverPassesEvenInALateCycle(t *testing.T) {
	for reason, spoil := range map[string]func(*trial){
		"a1 acted on a value that no correct replica produced": func(tr *trial) { tr.change("a1", 7, 7, actWrongly) },

		"r1 and r2 began to disagree": func(tr *trial) { tr.change("r2", 7, 7, divergeState) },
		"the selected input lay outside": func(tr *trial) {
			tr.change("r1", 7, 7, func(e *record.Event) { e.Rank = 0.5 })
		},
	} {
		for fabric, verdict := range map[record.Fabric]Verdict{record.Simulator: Fail, record.Hosts: HostTooSlow} {
			tr := newTrial(t, fabric)
			spoil(tr)
			tr.want(Fail, "in cycle 7, "+reason)
			tr.add(sentLate(7))
			tr.want(verdict, map[Verdict]string{Fail: "in cycle 7, ", HostTooSlow: "which was late, "}[verdict]+reason)
			tr.events[len(tr.events)-1] = sentLate(8)
			tr.want(Fail, "in cycle 7, "+reason)
		}
	}
}

func TestDeletingASensorsEventsDoesNotHideAWrongOutput(t *testing.T) {
	for fabric, verdict := range map[record.Fabric]Verdict{record.Simulator: Fail, record.LabXDP: HostTooSlow} {
		tr := newTrial(t, fabric)
		tr.change("a1", 7, 8, actWrongly)
		tr.remove("s2", 7, 8)
		tr.want(verdict, "no correct replica produced")
	}
}

func TestInTheSimulatorAMissedWindowFailsAndIsNamed(t *testing.T) {
	for reason, e := range map[string]record.Event{
		"s1 missed the send window of round 0 (agreement, 0ms to 1ms) by 1ms": sentLate(7),
		"s1 to r1 missed the accept window of round 0": {
			Node: "r1", Peer: "s1", Kind: record.Outside, At: 3 * ms,
		},
		"s1 to r1 missed the receive window of round 0": {
			Node: "r1", Peer: "s1", Kind: record.Delayed, At: 5 * ms,
		},
		"r1 to a1 missed the receive window of round 1": {
			Node: "a1", Peer: "r1", Kind: record.Outside, Round: 1, At: 19 * ms,
		},
	} {
		for fabric, verdict := range map[record.Fabric]Verdict{record.Simulator: Fail, record.LabXDP: Pass} {
			tr := newTrial(t, fabric)
			tr.add(e)
			if late := tr.want(verdict, reason).Tasks[0].LateCycles; late != 1 {
				t.Errorf("%s, %s: %d cycles were late, want 1", fabric, reason, late)
			}
		}
	}
}

func TestAFaultyNodesFrameCannotMakeACycleLateByClaimingIt(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.inject("s1", 10, 20)
	tr.add(record.Event{Node: "r1", Peer: "s1", Kind: record.Outside, Cycle: 5, At: 10 * 25 * ms})
	tr.want(Pass, "")
}

func TestAForgeableStampCannotMakeACycleLate(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.inject("s1", 10, 20)
	tr.add(record.Event{Node: "r1", Peer: "s1", Kind: record.Delayed, Cycle: 15, At: 5 * ms})
	tr.want(Fail, "receive window")
	tr.run.Tasks[0].Stamped = false
	tr.want(Pass, "")
}

func TestAGuardIsNotBlamedForAFaultyReplicasTiming(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.add(record.Event{Node: "a1", Peer: "guard:a:A", Kind: record.Outside, Cycle: 7, Round: 1, At: 19 * ms})
	tr.want(Fail, "guard:a:A to a1 missed the receive window")
	tr.inject("r1", 7, 7)
	if r := tr.want(Pass, ""); len(r.Suspects) > 0 {
		t.Errorf("the suspects are %v, want none", r.Suspects)
	}
}

func TestAFrameCountsHoweverLongAfterItsCycleItComes(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	c := New(tr.run, nil)
	for i := range tr.events {
		c.Add(&tr.events[i])
	}
	c.CheckUntil(tr.run.End())
	for _, witness := range []string{"r1", "r2"} {
		c.Add(&record.Event{Node: witness, Peer: "s1", Kind: record.Outside, Cycle: 70, At: 400 * ms})
	}
	r := c.Finish(record.End{At: tr.run.End()})
	wantVerdict(t, r, Fail, "in cycle 70")
	if late := r.Tasks[0].LateCycles; late != 1 {
		t.Errorf("%d cycles were late, want 1", late)
	}
}

func TestAnAccountThatComesAfterItsCyclesCheckIsNotDroppedSilently(t *testing.T) {
	tr := newTrial(t, record.LabXDP)
	c := New(tr.run, nil)
	for i := range tr.events {
		c.Add(&tr.events[i])
	}
	c.CheckUntil(tr.run.End())
	c.Add(&record.Event{Node: "a1", Kind: record.Acted, Output: 9})
	wantVerdict(t, c.Finish(record.End{At: tr.run.End()}), Incomplete, "1 events came after")
}

func TestASkippedCycleIsBlamedOnItsCause(t *testing.T) {
	for _, c := range []struct {
		fabric  record.Fabric
		cause   string
		verdict Verdict
		suspect bool
	}{
		{record.Simulator, record.CauseDiverged, Fail, false},
		{record.Simulator, record.CauseAppTimeout, Pass, true},
		{record.Hosts, record.CauseAppTimeout, HostTooSlow, false},
		{record.Hosts, record.CauseAppPanic, Pass, true},
	} {
		tr := newTrial(t, c.fabric)
		tr.change("r1", 10, 29, skipFor(c.cause))
		if r := tr.want(c.verdict, "loop"); (len(r.Suspects) > 0) != c.suspect {
			t.Errorf("%s, %s: the suspects are %v, want one: %t", c.fabric, c.cause, r.Suspects, c.suspect)
		}
		tr.inject("r1", 5, 9)
		tr.want(Pass, "")
	}
}

func TestAnUpsetReplicaIsFaultyUntilItHasAnotherState(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.run.Faults = []record.Fault{{Name: "any replica", Rate: 0.1}}
	tr.change("r1", 0, 0, divergeState)
	tr.want(Fail, "disagree")
	tr.change("r1", 1, trialCycles, divergeState)
	tr.events = append([]record.Event{{Node: "r1", Kind: record.Upset, State: 9}}, tr.events...)
	tr.want(Pass, "")
}

func TestMeasuredExecutionTimesReplaceThePlannedAllowance(t *testing.T) {
	tr := newTrial(t, record.Hosts)
	tr.change("r1", 0, trialCycles, func(e *record.Event) { e.Took = 4 * ms })
	task := tr.check().Tasks[0]
	if want := (Execution{Mean: 2 * ms, Max: 4 * ms}); task.Execution == nil || *task.Execution != want {
		t.Errorf("the execution times are %+v, want %+v", task.Execution, want)
	}
	if want := (Spent{Network: 2 * ms, Waiting: 12 * ms, Execution: 2 * ms}); task.Spent != want {
		t.Errorf("the latency's parts are %+v, want %+v", task.Spent, want)
	}
	if task.WCET != 10*ms {
		t.Errorf("wcet is %v, want 10ms", task.WCET)
	}
}

func TestOutputsMissedWhileAStallsSplitLastsAreTheHostsFault(t *testing.T) {
	split := func(stalled bool, lastMiss int64) *trial {
		tr := newTrial(t, record.LabXDP)
		if stalled {
			tr.add(record.Event{Node: "s1", Kind: record.Sent, Cycle: 3, At: 9 * ms})
		}
		tr.change("r2", 3, 6, divergeState)
		tr.change("a1", 3, lastMiss, actNever)
		return tr
	}
	split(true, 6).want(HostTooSlow, "in cycle 3, which was late, r1 and r2 began to disagree")
	split(true, 7).want(Fail, "in cycle 7, a1 had no majority")
	split(false, 6).want(Fail, "in cycle 3, r1 and r2 began to disagree")
}
