package reconfig_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/planner/plan"
)

var gatedRings = []ring{{f: 1, derived: true}, {f: 1, early: true}, {f: 1, derived: true, early: true}}

func TestATableCarriesGatesAndKeepsItsBytesWithoutThem(t *testing.T) {
	sw := &plan.Switch{Ports: []plan.Port{{Port: 1}, {Port: 2}}}
	entry := plan.Rule{In: 1, VL: 8, Out: []int{2}, Stamp: true}
	entry.Police = &plan.Police{Interval: 5, Burst: 2, MaxFrame: 64}
	for _, c := range []struct {
		gate  *plan.Gate
		bytes string
		valid bool
	}{
		{nil, "0301080205050240", true},
		{&plan.Gate{Period: 100, From: -2, To: 7, Frames: 3}, "030108022505024064030903", true},
		{&plan.Gate{Period: 100, From: 60, To: 159, Frames: 1}, "030108022505024064786301", true},
		{&plan.Gate{Period: 100, From: 60, To: 160, Frames: 1}, "030108022505024064786401", false},
		{&plan.Gate{Period: 100, To: 7}, "030108022505024064000700", false},
	} {
		entry.Gate = c.gate
		table := guard.Table{Version: 3, Rules: []plan.Rule{entry}}
		if got := fmt.Sprintf("%x", table.Bytes()); got != c.bytes {
			t.Errorf("with gate %+v, the table is %s, want %s", c.gate, got, c.bytes)
		}
		got, err := guard.ParseTable(table.Bytes(), sw)
		if (err == nil) != c.valid || c.valid && !reflect.DeepEqual(got, table) {
			t.Errorf("with gate %+v, the table was read as %+v, %v", c.gate, got, err)
		}
	}
}

// gatesByBank lists the gates of a switch's rules.
func gatesByBank(rules []plan.Rule) map[uint16][]plan.Gate {
	gates := map[uint16][]plan.Gate{}
	for _, r := range rules {
		if r.Gate != nil {
			gates[r.VL%servicespec.Banks] = append(gates[r.VL%servicespec.Banks], *r.Gate)
		}
	}
	return gates
}

func TestEveryBankHasTheFirstPlansGates(t *testing.T) {
	for _, network := range gatedRings {
		r := newRig(t, network.route(t))
		network.crossLinks = "b, c"
		wanted := copyOf(t, network.route(t))
		for _, sw := range wanted.Switches { // A plan with other routes may have another timeline.
			for i, rule := range sw.Rules {
				if rule.Gate != nil {
					rule.Gate.To += time.Microsecond
				}
				sw.Rules[i].MaxAge /= 2
			}
		}
		next, err := transition.Successor(r.plan, wanted)
		if err != nil {
			t.Fatal(err)
		}
		r.wantGranted(r.installRequest(next))
		inNewBank, ageLimits := 0, 0
		for _, table := range r.tables {
			for _, rule := range table.Rules {
				if rule.MaxAge > 0 && rule.VL%servicespec.Banks == 1 {
					ageLimits++
				}
			}
			want := gatesByBank(table.sw.Rules)[0]
			got := gatesByBank(table.Rules)
			inNewBank += len(got[1])
			if !slices.Equal(got[1], want) || got[0] != nil && !slices.Equal(got[0], want) {
				t.Errorf("%+v: version %d of %s has gates %v, want %v",
					network, table.Version, table.sw.Name, got, want)
			}
		}
		if inNewBank == 0 || ageLimits == 0 {
			t.Errorf("%+v: %d gates and %d age limits were installed, want some of each", network, inNewBank, ageLimits)
		}
	}
}

func TestASuccessorHasAgeLimitsExactlyIfTheRunningPlanHas(t *testing.T) {
	limits := func(p *plan.Plan) (count int) {
		for _, sw := range p.Switches {
			for _, rule := range sw.Rules {
				if rule.MaxAge > 0 {
					count++
				}
			}
		}
		return count
	}
	gated, ungated := ring{f: 1, early: true}.route(t), ring{f: 1}.route(t)
	for _, c := range [][2]*plan.Plan{{gated, ungated}, {ungated, gated}} {
		next, err := transition.Successor(c[0], c[1])
		if err != nil {
			t.Fatal(err)
		}
		if limits(next) != limits(c[0]) || limits(c[0]) == limits(c[1]) {
			t.Errorf("the running plan has %d age limits, the wanted one %d, and the successor %d",
				limits(c[0]), limits(c[1]), limits(next))
		}
	}
}

func TestManagersRefuseAPlanWithOtherGates(t *testing.T) {
	first := ring{f: 1, derived: true}.route(t)
	for name, change := range map[string]func(*plan.Rule){
		"no gate":      func(r *plan.Rule) { r.Gate = nil },
		"a wider gate": func(r *plan.Rule) { r.Gate.To += time.Microsecond },
	} {
		next := copyOf(t, first)
		rules := next.Switches[0].Rules
		change(&rules[slices.IndexFunc(rules, func(r plan.Rule) bool { return r.Gate != nil })])
		if err := transition.Check(first, first, next); !strings.Contains(fmt.Sprint(err), "gate") {
			t.Errorf("with %s, the check says %v", name, err)
		}
	}
}

// The new bank's gates start shut. With one sensor gone, a single message that they refused would be missed.
func TestAnInstallLosesNoMessageAtAGate(t *testing.T) {
	for _, network := range gatedRings {
		p := network.route(t)
		network.crossLinks = "b, c"
		install := requester.Spec{
			Verb: ledger.Install, Plan: network.route(t), Requesters: p.Topology.Managers.Requesters,
		}
		report := trial{plan: p, faults: []string{"s1:crash"}, requests: []requester.Spec{install}, cycles: 60}.run(t)
		wantClean(t, report)
		if got := outcomes(report); !slices.Equal(got, []string{"granted"}) {
			t.Errorf("%+v: the outcomes are %v, want granted\n%s", network, got, logOf(report, 9))
		}
	}
}
