package planner_test

import (
	"bytes"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

func derivedLoop(taskKeys, more string) string {
	return fmt.Sprintf(`
network: {timing: derived, switch_latency: 16us, rate: 1Gbps, switches: [x, y, z], links: [[x, y], [y, z]]}
schedule: {cores: 3}
nodes: {g1: x, g2: y, g3: z, c1: x, c2: y, c3: z, c4: y, m1: x, m2: y, m3: z}
tasks: [{name: steer, %s period: 20ms, wcet: 2ms,
         sensors: [g1, g2, g3], replicas: [c1, c2, c3], spares: [c4], actuators: [m1, m2, m3]}]
%s`, taskKeys, more)
}

func wantProved(t *testing.T, p *plan.Plan) {
	t.Helper()
	if r := verify.Plan(p); r.Err() != nil || r.Timing != verify.Proved {
		t.Fatalf("the timing is %s: %v %q", r.Timing, r.Err(), r.Unproved)
	}
}

func TestDerivedWindowsAreProvedAndHardlyWiderThanTheirBounds(t *testing.T) {
	for _, protocol := range topology.Protocols() {
		p := route(t, parse(t, derivedLoop("protocol: "+string(protocol)+",", "")), planner.Options{})
		wantProved(t, p)
		bounds, err := timing.Bounds(p, netcalc.ToleratedFaults, timing.Options{Tight: true})
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range bounds.Rounds {
			if r.TransitAllowed > r.Transit*3/2 {
				t.Errorf("%s, round %q: the window allows %v for a bound of %v",
					protocol, r.Name, r.TransitAllowed, r.Transit)
			}
		}
	}
}

func TestADerivedPlanSurvivesItsFileAndRetiming(t *testing.T) {
	managed := "managers: {nodes: [m1, m2, m3], requesters: [c1, c2, c3], guarded: [m3]}"
	for _, text := range []string{derivedLoop("early: true,", ""), derivedLoop("early: true,", managed)} {
		p := route(t, parse(t, text), planner.Options{})
		original := verify.Plan(p)
		slow := planner.RetimeHops(p, 3*time.Millisecond, 200*time.Microsecond, 2)
		for _, p := range []*plan.Plan{p, slow} {
			var file bytes.Buffer
			if err := p.Write(&file); err != nil {
				t.Fatal(err)
			}
			read, err := plan.Parse("p.json", file.Bytes())
			if err != nil {
				t.Fatal(err)
			}
			if wantProved(t, read); read.Format != 2 {
				t.Errorf("a plan with gates has format %d", read.Format)
			}
		}
		if !reflect.DeepEqual(verify.Plan(p), original) {
			t.Error("retiming changed the original plan")
		}
	}
}

func TestAStateExchangeThatDerivedWindowsMakeTooLateIsDropped(t *testing.T) {
	text := strings.Replace(derivedLoop("early: true, state_bytes: 300000,", ""), "period: 20ms", "period: 14ms", 1)
	p := route(t, parse(t, text), planner.Options{})
	if p.Tasks[0].Rejoin || len(planner.Warnings(p)) != 1 {
		t.Errorf("rejoin is %t, with the warnings %q", p.Tasks[0].Rejoin, planner.Warnings(p))
	}
	wantProved(t, p)
}

func TestEarlyDecisionIsRefusedWhereItCannotWork(t *testing.T) {
	for want, text := range map[string]string{
		"cannot decide early with 2 copies": derivedLoop("early: true, copies: 2,", ""),
		"on a schedule with slots": strings.Replace(derivedLoop("early: true,", ""), "cores: 3",
			"slot: 1ms", 1),
	} {
		if _, err := topology.Parse("t.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
	other, err := parse(t, derivedLoop("early: true,", "")).WithProtocol(topology.OM)
	if err != nil || route(t, other, planner.Options{}).Tasks[0].Early {
		t.Errorf("under another protocol, early is not ignored: %v", err)
	}
}
