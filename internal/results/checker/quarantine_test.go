package checker

import (
	"testing"

	"github.com/xtplan/xtplan/internal/results/record"
)

// quarantine has the managers cut a node off in cycle 10. Its restoration is done in cycle 40.
func (tr *trial) quarantine(node string, managers ...string) {
	for _, manager := range managers {
		for i, entry := range []record.EntryLogged{
			{Kind: "accepted", Text: "quarantine " + node + ", asked by m1, m2"},
			{Kind: "done"},
			{Kind: "accepted", Text: "restore " + node + ", asked by m1, m2"},
			{Kind: "done"},
		} {
			entry.Index = int64(i)
			tr.serve(manager, 10*(entry.Index+1), entry)
		}
	}
}

func TestAQuarantinedReplicaCountsAsFaultyUntilItHasRejoined(t *testing.T) {
	for cycle, verdict := range map[int64]Verdict{9: Fail, 10: Pass, 39: Pass, 51: Fail} {
		tr := newTrial(t, record.Simulator).withManagers()
		tr.quarantine("r1", "m1")
		tr.change("r1", cycle, cycle, divergeState)
		tr.change("r1", 40, 50, skipFor(record.CauseDiverged))
		wantUnchecked(t, tr.want(verdict, "began to disagree"), "replica r1, in 41 cycles")
	}
}

func TestAQuarantineExcusesNoOtherReplica(t *testing.T) {
	tr := newTrial(t, record.Simulator).withManagers()
	tr.quarantine("r1", "m1")
	tr.change("r2", 20, 20, divergeState)
	tr.want(Fail, "r2 and r3 began to disagree")
}

func TestOneManagersWordExcusesNoReplicaOnRealHosts(t *testing.T) {
	tr := newTrial(t, record.Hosts).withManagers()
	tr.change("r1", 20, 20, divergeState)
	tr.quarantine("r1", "m1")
	tr.want(Fail, "began to disagree")
	tr.quarantine("r1", "m2")
	tr.want(Pass, "")
}

func TestAQuarantinedNodeIsNoWitness(t *testing.T) {
	tr := newTrial(t, record.Simulator).withManagers()
	tr.quarantine("r1", "m1")
	tr.accuse("s1", record.CauseSilent, "", "r1")
	tr.wantSuspects()
}

func TestAQuarantinedSourceIsBlamedNeitherOnItsFlowNorOnAPlane(t *testing.T) {
	tr := newTrial(t, record.Simulator).withFlow(90, ms).withManagers()
	tr.accuse("s1", record.CausePlane, "A", "r1") // one plane cuts the node off before the other
	tr.want(Fail, "arrived on no plane")
	tr.run.Flows[0].From = "s1"
	tr.add(record.Event{Node: "s1", Kind: record.Tallied, Tally: record.Tally{Frames: 100, Due: 100, Final: true}})
	tr.quarantine("s1", "m1")
	tr.want(Pass, "")
	tr.wantSuspects()
}
