package reconfig_test

import (
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestARestartedManagerCatchesUpAndVotes(t *testing.T) {
	for _, disk := range []string{"none", "intact", "diverged"} {
		r := newRig(t, ring{f: 1}.route(t))
		store := &memoryStore{plans: map[codec.Digest]message.PackedPlan{}}
		if disk != "none" {
			r.stores["m1"] = store
			r.start("m1")
		}
		r.wantGranted(r.installRequest(r.successor("a, b")))
		r.stop("m1")
		r.quarantineAndRestore("s1", 2)
		if disk == "diverged" { // the correct log's second entry cannot follow this one
			store.entries = [][]byte{(&ledger.Entry{Kind: ledger.Errors}).Bytes()}
		}
		r.start("m1")
		r.run(40)
		r.stop("m3")
		r.quarantineAndRestore("s2", 1)
		if len(r.tables) != 2*len(r.plan.Switches)+12 {
			t.Errorf("with a store that is %s, %d tables were installed", disk, len(r.tables))
		}
	}
}

func TestManagersResumeFromTheirStoresAndRefuseRequestsWithoutThem(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	managers := []string{"m1", "m2", "m3"}
	for _, name := range managers {
		r.stores[name] = &memoryStore{plans: map[codec.Digest]message.PackedPlan{}}
	}
	r.start(managers...)
	r.wantGranted(r.installRequest(r.successor("a, b")))
	r.start(managers...)
	r.quarantineAndRestore("s1", 1)
	clear(r.stores)
	r.start(append(managers, "q1", "q2", "q3")...)
	a := r.runRequest(r.nodeRequest(ledger.Quarantine, "s1"))
	if !strings.Contains(a.reason, "newer table than the log") {
		t.Errorf("no guard would have accepted the table, and the answer is %v", a)
	}
}

// The faulty nodes claim short logs, in a pattern of cycles chosen to take q1's turn.
func TestFaultyNodesCannotKeepARequesterFromTheLog(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	r.quarantineAndRestore("s1", 3)
	r.overrides["m1/council"] = func([]byte) []byte {
		if r.cycle%3 == 2 {
			return nil
		}
		return encode((&message.ConsensusMessage{LogLength: 1}).Write)
	}
	r.overrides["q3/request"] = func([]byte) []byte {
		if r.cycle%3 != 2 {
			return nil
		}
		return encode((&message.RequestMessage{LogLength: 2}).Write)
	}
	r.start("q1")
	r.run(20)
	if !r.machines["q1"].(*requester.Requester).UpToDate() {
		t.Error("q1 has not caught up")
	}
}

func TestLongEntriesDoNotHideTheLatest(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	long := &ledger.Entry{Kind: ledger.Refused, Reason: strings.Repeat("x", ledger.MaxReasonBytes)}
	for _, name := range r.plan.Topology.Managers.Nodes {
		r.stores[name] = &memoryStore{entries: [][]byte{long.Bytes(), long.Bytes(), long.Bytes(), long.Bytes()}}
		r.start(name)
	}
	r.run(20)
	if r.machines["q1"].(*requester.Requester).Ledger.Len() != 4 {
		t.Error("q1 lacks the last entry")
	}
}

func TestARequesterWithoutNoticesDoesNotAnswerFromAnOldLog(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	r.overrides["m1/notice"], r.overrides["m2/notice"], r.overrides["m3/notice"] = sendNothing, sendNothing, sendNothing
	r.submit(r.nodeRequest(ledger.Quarantine, "s1"), "q2", "q3")
	r.run(30)
	a := r.submit(r.nodeRequest(ledger.Restore, "s1"), "q1")
	r.run(5)
	if a.outcome != "" || len(r.tables) == 0 {
		t.Errorf("after %d tables that quarantine s1, q1's answer to restoring it is %v", len(r.tables), a)
	}
}

// The leader proposes the right table with a false basis, and again with the true basis after
// the guard's restart, while the followers' answers to the first proposal are still in transit.
func TestAGuardsRestartProvesNoCorrectManagerFaulty(t *testing.T) {
	r := newRig(t, ring{f: 1, voter: topology.SingleBuffer}.route(t))
	right := guard.Table{Version: 1, Rules: transition.WithoutEntryRules(&r.plan.Switches[0], []string{"s1"})}
	name := servicespec.GuardName(r.plan.Switches[0].Name)
	r.overrides["m1/vote"] = sendNothing
	a := r.submit(r.nodeRequest(ledger.Quarantine, "s1"), "q1", "q2")
	for r.logs["m2"].Len() == 0 {
		r.run(1)
	}
	for _, basis := range []uint64{0, 1} {
		r.start(name)
		r.machines[name].Receive(r.service.Find(servicespec.Vote, "m1"), proposal(0, basis, right))
		r.run(1)
	}
	r.run(60)
	if a.outcome != "granted" || r.logs["m2"].ProvedFaulty&^1 != 0 {
		t.Errorf("%v; proved faulty: %03b", a, r.logs["m2"].ProvedFaulty)
	}
}

func TestAGuardNeverInstallsAnOlderTable(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	var sent [][]byte
	r.overrides["m1/vote"] = func(original []byte) []byte {
		sent = append(sent, original)
		return original
	}
	r.quarantineAndRestore("s1", 1)
	name := servicespec.GuardName(r.plan.Switches[0].Name)
	before := len(r.tables)
	deliver := func(message []byte) {
		r.machines[name].Receive(r.service.Find(servicespec.Vote, "m1"), message)
		r.machines[name].Receive(r.service.Find(servicespec.Vote, "m2"), message)
	}
	r.start(name)
	for _, message := range sent {
		deliver(message)
	}
	if r.guardStates[0].Seq != 2 || len(r.tables) != before {
		t.Fatalf("old ballots counted: vote %d, %d tables", r.guardStates[0].Seq, len(r.tables))
	}
	for version, want := range []int{before, before, before, before + 1} {
		r.guardStates[0].Seq = 0
		r.start(name)
		deliver(proposal(0, 0, guard.Table{Version: uint64(version)}))
		if len(r.tables) != want {
			t.Errorf("after version 2 and a vote for %d, %d tables were installed, want %d",
				version, len(r.tables), want)
		}
	}
}
