package reconfig_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

// The principles are those of Midir's section 7. bench/mutants removes each in turn.

func channelOf(p *plan.Plan, source, plane string, kind plan.Kind) *plan.Channel {
	return &p.Channels[slices.IndexFunc(p.Channels, func(c plan.Channel) bool {
		return c.Source == source && c.Plane == plane && c.Kind == kind
	})]
}

// swapIDs exchanges the blocks of ids of two channels.
func swapIDs(p *plan.Plan, a, b *plan.Channel) {
	x := a.VL
	y := b.VL
	size := uint16(servicespec.IDBlockSize(len(a.Via)))
	swap := func(ids ...*uint16) {
		for _, id := range ids {
			if *id-x < size {
				*id += y - x
			} else if *id-y < size {
				*id += x - y
			}
		}
	}
	swap(&a.VL, &a.DeliveredVL, &b.VL, &b.DeliveredVL)
	for _, sw := range p.Switches {
		for i := range sw.Rules {
			swap(&sw.Rules[i].VL, &sw.Rules[i].SetVL)
		}
	}
}

// With s2's id on one plane and its own on the other, s1 would count as two of the three sensors.
func TestP1NoNodeGetsASecondVote(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	next := r.successor("a, b")
	stolen := channelOf(r.plan, "s2", "B", plan.Agreement).VL
	swapIDs(next, channelOf(next, "s1", "B", plan.Agreement), channelOf(next, "s2", "B", plan.Agreement))
	if err := verify.Plan(next).Err(); err != nil {
		t.Fatalf("the plan should pass verify on its own: %v", err)
	}
	a := r.runRequest(r.installRequest(next))
	for _, table := range r.tables {
		if slices.ContainsFunc(table.Rules, func(rule plan.Rule) bool {
			return rule.In == portTo(table.sw, "s1") && rule.VL/servicespec.Banks == stolen/servicespec.Banks
		}) {
			t.Fatalf("%s lets s1 impersonate s2", table.sw.Name)
		}
	}
	if !strings.Contains(a.reason, "speak as another") {
		t.Error(a)
	}
}

func TestP2NoReplicaGetsPastTheGuardOfAnActuator(t *testing.T) {
	r := newRig(t, ring{f: 1, managerKeys: "guarded: [x1]"}.route(t))
	output := channelOf(r.plan, "r1", "A", plan.Output).VL
	edited := r.successor("a, b")
	home := &edited.Switches[switchIndex(edited, "c@A")]
	rule := &home.Rules[slices.IndexFunc(home.Rules, func(rule plan.Rule) bool { return rule.VL == output })]
	rule.Out = append(rule.Out, portTo(home, "x1"))
	for want, next := range map[string]*plan.Plan{"fails verify": edited, "bypass a vote": ring{f: 1}.route(t)} {
		a := r.runRequest(r.installRequest(next))
		for _, table := range r.tables {
			if slices.ContainsFunc(table.Rules, func(rule plan.Rule) bool {
				return rule.VL/servicespec.Banks == output/servicespec.Banks &&
					slices.Contains(rule.Out, portTo(table.sw, "x1"))
			}) {
				t.Fatalf("%s hands r1's output straight to x1", table.sw.Name)
			}
		}
		if !strings.Contains(a.reason, want) {
			t.Errorf("%v, want %q", a, want)
		}
	}
}

// Enough requesters ask, and a faulty leader proposes a table, but the log cannot be written.
func TestP3NoTableIsInstalledForARequestThatIsNotLogged(t *testing.T) {
	for _, voter := range voters {
		r := newRig(t, ring{f: 1, voter: voter}.route(t))
		r.overrides["m1/vote"] = func([]byte) []byte { return proposal(0, 1, guard.Table{Version: 1}) }
		r.overrides["m1/council"], r.overrides["m2/council"] = sendNothing, sendNothing
		a := r.submit(r.nodeRequest(ledger.Quarantine, "s1"), "q1", "q2")
		r.run(60)
		if len(r.tables) > 0 {
			t.Fatalf("%s: %d tables were installed, and the log has %d entries",
				voter, len(r.tables), r.logs["m3"].Len())
		}
		delete(r.overrides, "m2/council")
		r.run(60)
		if a.outcome != "granted" || len(r.tables) != 2 {
			t.Errorf("%s: once the log can be written: %v, with %d tables", voter, a, len(r.tables))
		}
	}
}

// The faulty manager votes for empty tables, approves an entry of its own, and announces a move.
func TestP4NothingSucceedsWithoutACorrectManager(t *testing.T) {
	for _, voter := range voters {
		r := trial{plan: ring{f: 1, voter: voter}.route(t), faults: []string{"m1:lie"}, cycles: 20}.run(t)
		wantClean(t, r)
		if r.Management.Installs > 0 || len(r.Management.Log) > 0 {
			t.Errorf("%s: %d tables were installed\n%s", voter, r.Management.Installs, logOf(r, 5))
		}
	}
}

// The faulty manager disputes a vote and then votes to reset, which would erase its proposal.
func TestP5EvidenceIsLoggedBeforeAReset(t *testing.T) {
	for _, voter := range voters {
		p := ring{f: 1, voter: voter}.route(t)
		r := trial{
			plan:     p,
			faults:   []string{"m1:reset"},
			requests: parseSpecs(t, p, "quarantine:s1:2"),
			cycles:   20,
		}.run(t)
		wantClean(t, r)
		if !slices.Equal(r.Management.Proved, []string{"m1"}) {
			t.Errorf("%s: the evidence is lost; proved faulty: %v\n%s", voter, r.Management.Proved, logOf(r, 9))
		}
	}
}
