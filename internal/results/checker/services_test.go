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
