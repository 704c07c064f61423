package checker

import (
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestAViolationIsBlamedOnTheHostOnlyIfACorrectNodeMissedAMessageOfThatService(t *testing.T) {
	const managers, job = 0, 1
	run := record.Run{
		Fabric:   "xdp",
		Guards:   []string{servicespec.GuardName("fwd@A")},
		Faults:   []record.Fault{{Name: "liar", Recovered: record.Forever}},
		Services: []record.Service{{Service: plan.Service{Name: servicespec.Management}}, {Job: "roots"}},
	}
	conflicting := func(service int, cause string) []record.Event {
		return []record.Event{
			{Service: service, Node: "a", Cause: cause, Output: 1},
			{Service: service, Node: "b", Cause: cause, Output: 2},
		}
	}
	missed := func(service int, node string) record.Event {
		return record.Event{Service: service, Node: node, Cause: "missed", Peer: "c"}
	}
	for name, c := range map[string]struct {
		events []record.Event
		want   Verdict
	}{
		"two orders":                 {conflicting(job, "ordered"), Fail},
		"two orders after a miss":    {append(conflicting(job, "ordered"), missed(job, "b")), HostTooSlow},
		"a faulty node's miss":       {append(conflicting(job, "ordered"), missed(job, "liar")), Fail},
		"another service's miss":     {append(conflicting(job, "ordered"), missed(managers, "b")), Fail},
		"two logs after a miss":      {append(conflicting(managers, "logged"), missed(managers, "b")), HostTooSlow},
		"no vote, even after a miss": {append(conflicting(managers, "installed"), missed(managers, "b")), Fail},
		"a miss without a violation": {[]record.Event{missed(job, "b")}, Pass},
	} {
		checker := New(&run, nil)
		for _, e := range c.events {
			e.Kind = record.Served
			checker.Add(&e)
		}
		r := checker.Finish(record.End{})
		if r.Verdict != c.want {
			t.Errorf("%s: the verdict is %q, want %q; reasons: %q", name, r.Verdict, c.want, r.Reasons)
			continue
		}
		if c.want == HostTooSlow && !strings.Contains(r.Reasons[1], "b got a message of c only after its window") {
			t.Errorf("%s: the reasons do not name the missed message: %q", name, r.Reasons)
		}
	}
}

func TestInTheSimulatorAMissedMessageIsAFailure(t *testing.T) {
	tr := newTrial(t, record.Simulator).withManagers()
	tr.serve("m1", 3, record.MessageMissed{Source: "m2"})
	tr.want(Fail, "m1 got a message of m2 only after its window")
}

// servedBy is an event of a service, and the node that recorded it.
type servedBy struct {
	node  string
	event record.ServiceEvent
}

// wantEachViolation requires each pair of events to fail a run for the given reason, and to pass once the node
// of its second event is faulty.
func wantEachViolation(t *testing.T, prepare func(*trial) *trial, pairs map[string][2]servedBy) {
	t.Helper()
	for reason, pair := range pairs {
		tr := prepare(newTrial(t, record.Simulator))
		for _, e := range pair {
			tr.serve(e.node, 3, e.event)
		}
		tr.want(Fail, reason)
		tr.inject(pair[1].node, 0, 5)
		tr.want(Pass, "")
	}
}

func TestEachRuleOfTheManagersIsChecked(t *testing.T) {
	asked := servedBy{"m1", record.RequestMade{Request: "restore s1"}}
	wantEachViolation(t, (*trial).withManagers, map[string][2]servedBy{
		"the logs of m1 and m2 differ": {{"m1", record.EntryLogged{Log: 1}}, {"m2", record.EntryLogged{Log: 2}}},
		"no correct requester asked":   {asked, {"m2", record.RequestAccepted{Request: "restore s2"}}},
		"proves m3 faulty":             {asked, {"m2", record.ManagerProvedFaulty{Manager: "m3"}}},
		"no correct manager voted": {
			{"m1", record.TableVoted{Switch: "a@A", Table: 1}},
			{"guard:a:A", record.TableInstalled{Switch: "a@A", Table: 2}},
		},
	})
}

func (tr *trial) withJob() *trial {
	tr.run.Services = []record.Service{{Job: "roots", Outputs: []string{"o1", "o2"}}}
	return tr
}

func TestEachRuleOfAJobIsChecked(t *testing.T) {
	ordered := servedBy{"c1", record.JobTaskOrdered{Content: 1}}
	delivered := servedBy{"o1", record.ResultDelivered{Records: 1}}
	wantEachViolation(t, (*trial).withJob, map[string][2]servedBy{
		"gave two tasks the number 0": {ordered, {"c2", record.JobTaskOrdered{Content: 2}}},
		"accepted wrong records":      {delivered, {"o2", record.ResultDelivered{Records: 2}}},
		"wrong records for task 0":    {{"e1", record.JobTaskComputed{Records: 2}}, delivered},
		"e1 was barred":               {ordered, {"c2", record.ExecutorBarred{Executor: "e1"}}},
	})
}

func TestWhatCannotBeCheckedOfAJobIsNamed(t *testing.T) {
	tr := newTrial(t, record.Hosts).withJob()
	tr.serve("c1", 3, record.JobTaskOrdered{Content: 1, HasResult: true})
	tr.serve("c1", 3, record.ExecutorBarred{Executor: "e1"})
	tr.serve("o1", 4, record.ResultDelivered{Records: 1})
	r := tr.want(Pass, "")
	wantUnchecked(t, r, "1 results that were still to come")
	wantUnchecked(t, r, "which no correct node computed")
	wantUnchecked(t, r, "the barred executors were faulty")
	tr.faulty = []string{"o1", "o2"}
	wantUnchecked(t, tr.check(), "for lack of an output node")
}
