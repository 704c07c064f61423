package reconfig_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestOneRequesterChangesNothing(t *testing.T) {
	p := ring{f: 1}.route(t)
	for _, c := range []struct {
		faults, requests []string
		tables           int64
	}{
		{nil, []string{"quarantine:s1:0:q1"}, 0},
		{[]string{"q2:lie"}, nil, 0},
		{[]string{"q2:lie", "m1:lie"}, []string{"quarantine:s1:0:q1"}, 0},
		{nil, []string{"quarantine:s1:0:q1,q3"}, 2},
		{[]string{"q2:lie", "q3:lie"}, nil, 2},
	} {
		r := trial{plan: p, faults: c.faults, requests: parseSpecs(t, p, c.requests...), cycles: 15}.run(t)
		if r.Management.Installs != c.tables {
			t.Errorf("%v: %d tables were installed, want %d", c, r.Management.Installs, c.tables)
		}
		if wantPass := len(c.faults) < 2 || c.tables == 0; (r.Verdict == checker.Pass) != wantPass {
			t.Errorf("%v: the verdict is %s %v, want pass = %t", c, r.Verdict, r.Reasons, wantPass)
		}
	}
}

func TestAnInstallUnderFaultsMissesNothing(t *testing.T) {
	for _, c := range []struct {
		protocol topology.Protocol
		faults   []string
		passes   bool
	}{
		{topology.CrossTalk, []string{"s1:equivocate", "b@A:omit", "m2:equivocate"}, true},
		{"igor", []string{"s1:equivocate", "r2:lie", "b@A:omit"}, true},
		{topology.CrossTalk, []string{"c@B:down:0-35"}, true},                // it catches up, and so does its tail
		{topology.CrossTalk, []string{"s1:kill:2-30", "r1:kill:2-30"}, true}, // they come back on the new bank
		{topology.CrossTalk, []string{"b@A:down", "b@B:down"}, false},
	} {
		r := ring{f: 1, protocol: c.protocol, crossLinks: "a, b, c"}
		p := r.route(t)
		r.crossLinks = "b, c"
		install := requester.Spec{Verb: ledger.Install, Plan: r.route(t), Requesters: p.Topology.Managers.Requesters}
		faults := c.faults
		if strings.Contains(faults[0], "kill") { // with the others gone, the task needs those two
			faults = append(faults, "s2:crash:50-", "r2:crash:50-")
		}
		report := trial{plan: p, faults: faults, requests: []requester.Spec{install}, cycles: 60}.run(t)
		if !c.passes {
			if report.Verdict == checker.Pass {
				t.Errorf("%v passes", c.faults)
			}
			continue
		}
		wantClean(t, report)
		if got := outcomes(report); !slices.Equal(got, []string{"granted"}) {
			t.Errorf("%v: the outcomes are %v, want granted\n%s", c, got, logOf(report, 9))
		}
		if got := report.Management.Installs; got < int64(len(p.Switches)) {
			t.Errorf("%v: only %d tables were installed\n%s", c, got, logOf(report, 9))
		}
	}
}

func TestReplicasQuarantineOnlyASensorThatMisbehaves(t *testing.T) {
	p := ring{f: 1, requesters: "r"}.route(t)
	for faults, accused := range map[string]bool{
		"s1:babble r3:crash":            true,
		"s1:equivocate":                 true,
		"s1:crash":                      false,
		"a@A:omit r3:equivocate m1:lie": false,
	} {
		r := trial{plan: p, faults: strings.Fields(faults), cycles: 80}.run(t)
		wantClean(t, r)
		if got := strings.Contains(logOf(r, 9), "accepted quarantine s1"); got != accused {
			t.Errorf("under %s: s1 quarantined = %t, want %t\n%s", faults, got, accused, logOf(r, 9))
		}
		if !accused && len(r.Management.Requests) > 0 {
			t.Errorf("under %s: the replicas made the requests %v, want none", faults, r.Management.Requests)
		}
	}
}

func TestReplicasDoNotRepeatARequestThatWasRefused(t *testing.T) {
	p := ring{f: 1, requesters: "r"}.route(t)
	r := trial{plan: p, faults: []string{"s1:babble", "s2:babble:30-"}, cycles: 150}.run(t)
	if log := logOf(r, 99); strings.Count(log, "refused quarantine s2") != 1 {
		t.Errorf("with s1 cut off, s2 should be refused once:\n%s", log)
	}
}

func TestAGuardedActuatorIsHandedOnlyVotedOutputs(t *testing.T) {
	p := ring{f: 1, managerKeys: "guarded: [x1, x2, x3]"}.route(t)
	for _, fault := range []string{"c@A:omit", "c@B:unguard"} {
		wantClean(t, trial{plan: p, faults: []string{"r1:lie", fault}, cycles: 20}.run(t))
	}
	if r := (trial{plan: p, faults: []string{"r1:lie", "r2:lie"}, cycles: 20}).run(t); r.Tasks[0].WrongOutputs == 0 {
		t.Errorf("two liars got nothing past the guards: %+v", r.Tasks[0])
	}
}
