package verify_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

const earlyLoop = `
network: {timing: derived, switch_latency: 16us, rate: 1Gbps, switches: [x, y], links: [[x, y]]}
nodes: {g1: x, g2: y, g3: y, c1: x, c2: y, c3: y, m1: x, m2: y, m3: y}
tasks: [{name: steer, early: true, period: 20ms, wcet: 2ms, sensor_bytes: 2000,
         sensors: [g1, g2, g3], replicas: [c1, c2, c3], actuators: [m1, m2, m3]}]`

func firstRule(p *plan.Plan, is func(plan.Rule) bool) *plan.Rule {
	for _, s := range p.Switches {
		for i := range s.Rules {
			if is(s.Rules[i]) {
				return &s.Rules[i]
			}
		}
	}
	return nil
}

func TestEditsOfAnEarlyPlanAreFound(t *testing.T) {
	if r := verify.Plan(route(t, earlyLoop).Plan); r.Err() != nil || r.Timing != verify.Proved {
		t.Fatalf("the unedited plan's timing is %s, and it fails with: %v", r.Timing, r.Err())
	}
	gated := func(p *plan.Plan) *plan.Rule { return firstRule(p, func(r plan.Rule) bool { return r.Gate != nil }) }
	aged := func(p *plan.Plan) *plan.Rule { return firstRule(p, func(r plan.Rule) bool { return r.MaxAge > 0 }) }
	for want, edit := range map[string]func(*plan.Plan){
		"has no gate":                func(p *plan.Plan) { gated(p).Gate = nil },
		"has a gate for 3 frames":    func(p *plan.Plan) { gated(p).Gate.Frames++ },
		"has a gate for 1 frames":    func(p *plan.Plan) { gated(p).Gate.Frames-- },
		"accepts stamps from":        func(p *plan.Plan) { gated(p).Gate.To++ },
		"has a gate from":            func(p *plan.Plan) { p.Tasks[0].Offset++ },
		"this gate never closes":     func(p *plan.Plan) { gated(p).Gate.Period = 1 },
		"has no age limit":           func(p *plan.Plan) { aged(p).MaxAge = 0 },
		"drops frames older than":    func(p *plan.Plan) { aged(p).MaxAge-- },
		"cannot limit a frame's age": func(p *plan.Plan) { gated(p).MaxAge = aged(p).MaxAge },
		"only a stamped agreement channel has one": func(p *plan.Plan) {
			firstRule(p, func(r plan.Rule) bool {
				isOutput := func(c plan.Channel) bool { return c.Kind == plan.Output && c.VL == r.VL }
				return !r.Stamp && slices.ContainsFunc(p.Channels, isOutput)
			}).MaxAge = aged(p).MaxAge
		},
		"is not the entry rule of an agreement channel": func(p *plan.Plan) {
			firstRule(p, func(r plan.Rule) bool { return r.Stamp && r.Gate == nil }).Gate = gated(p).Gate
		},
		"its topology does not allow that": func(p *plan.Plan) { p.Topology.Tasks[0].Early = false },
		"may start only at":                func(p *plan.Plan) { p.Tasks[0].Execute.To-- },
		"but one may leave at":             func(p *plan.Plan) { p.Tasks[0].Round(plan.Output).Send.From++ },
		"before an actuator's cycle has begun": func(p *plan.Plan) {
			output := p.Tasks[0].Round(plan.Output)
			output.Send.From = 0
			output.Receive.From = -output.Receive.From
		},
		"its next cycle needs it": func(p *plan.Plan) { p.Tasks[0].Rounds[2].Receive.To = p.Tasks[0].Period + 1 },
		// Derived windows have no declared delays behind them, so one that is not proved is a failure.
		"to cross the network": func(p *plan.Plan) { p.Tasks[0].Rounds[0].Receive.To -= 20_000 },
	} {
		p := route(t, earlyLoop).Plan
		edit(p)
		if err := verify.Plan(p).Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want a failure with %q, got: %v", want, err)
		}
	}
}
