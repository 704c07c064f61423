package verify_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

const managed = line + "managers: {nodes: [fc1, fc2, fc3], requesters: [imu1, imu2, imu3], guarded: [rcs3]}\n"

func (e editor) renumber(from, to uint16) {
	change := func(ids ...*uint16) {
		for _, id := range ids {
			if *id == from {
				*id = to
			}
		}
	}
	for i := range e.Channels {
		change(&e.Channels[i].VL, &e.Channels[i].DeliveredVL)
	}
	for _, sw := range e.Switches {
		for i := range sw.Rules {
			change(&sw.Rules[i].VL, &sw.Rules[i].SetVL)
		}
	}
}

func (e editor) pipe(label string) *plan.Channel {
	return &e.Channels[slices.IndexFunc(e.Channels, func(c plan.Channel) bool {
		return c.Pipe == label && c.Source == "fc1"
	})]
}

func TestEditsToAManagedPlanAreCaught(t *testing.T) {
	if err := verify.Plan(route(t, managed).Plan).Err(); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		check   verify.Check
		message string
		edit    func(e editor)
	}{
		{verify.Timeline, "has a period of", func(e editor) { e.Services[0].Period *= 2 }},
		{verify.Timeline, "accept window too narrow", func(e editor) { e.Services[0].Accept.To-- }},
		{verify.Timeline, "stops receiving before", func(e editor) { e.Services[0].Receive.To-- }},
		{verify.Timeline, "runs into the next", func(e editor) { e.Services[0].Receive.To += e.Services[0].Period }},
		{verify.Identity, "set aside for", func(e editor) {
			e.renumber(e.pipe("managers/notice").VL, e.channel("imu1", "A").VL+1)
		}},
		{verify.Channels, "fc1", func(e editor) { e.pipe("managers/notice").Pipe = "managers/vote" }},
		{verify.Police, "fc1", func(e editor) {
			rules := e.table("fwd@A").Rules
			vl := e.pipe("managers/vote").VL
			rules[slices.IndexFunc(rules, func(r plan.Rule) bool {
				return r.VL == vl && r.Police != nil
			})].Police.MaxFrame = 100
		}},
		{verify.Delivery, "rcs3", func(e editor) { e.addCopy("mid@A", "fc2", "fc2", "rcs3") }},
	} {
		e := route(t, managed)
		c.edit(e)
		if got := verify.Plan(e.Plan).Failures; !slices.ContainsFunc(got, func(f verify.Failure) bool {
			return f.Check == c.check && strings.Contains(f.Message, c.message)
		}) {
			t.Errorf("want %s with %q, got %+v", c.check, c.message, got)
		}
	}
}
