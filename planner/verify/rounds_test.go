package verify_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// lineWith returns the line topology with a longer period, and these keys added to its task.
func lineWith(keys string) string {
	return strings.Replace(line, "period: 25ms", keys+", period: 60ms", 1)
}

var variants = []string{
	"protocol: sm", "protocol: om", "protocol: tc",
	"protocol: igor, igor: {filtering: false, broadcast: om}", "protocol: igor, igor: {filtering: true, broadcast: om}",
	"protocol: igor, igor: {filtering: false, broadcast: sm}", "protocol: igor, igor: {filtering: true, broadcast: sm}",
}

func TestEveryEdgeOfEveryRoundIsNeeded(t *testing.T) {
	for _, variant := range variants {
		e := route(t, lineWith(variant+", state_bytes: 5000, output_bytes: 3000"))
		if err := verify.Plan(e.Plan).Err(); err != nil {
			t.Fatalf("%s: %v", variant, err)
		}
		for i := range e.Tasks[0].Rounds {
			r := &e.Tasks[0].Rounds[i]
			planned := *r
			for name, edit := range map[string]func(){
				"sends for less": func() { r.Send.To-- },
				"opens later":    func() { r.Receive.From++ },
				"closes earlier": func() { r.Receive.To-- },
				"carries less":   func() { r.Bytes-- },
				"is sent earlier": func() {
					r.Send.From--
					r.Receive.From--
				},
			} {
				edit()
				got := verify.Plan(e.Plan)
				if len(got.Failures) == 0 || got.Failures[0].Check != verify.Timeline && r.Bytes > 0 {
					t.Errorf("%s: round %q %s, and verify reports: %v", variant, r.Name, name, got.Err())
				}
				*r = planned
			}
		}
	}
}

func TestWrongTimelinesOfProtocolsWithRoundsAreFound(t *testing.T) {
	const plain = "protocol: igor, igor: {filtering: false, broadcast: om}"
	const signed = "protocol: igor, igor: {broadcast: sm}"
	last := func(t *plan.Task) *plan.Round { return &t.Rounds[len(t.Rounds)-1] }
	for _, c := range []struct {
		keys, message string
		edit          func(*plan.Task, *topology.Topology)
	}{
		{"protocol: om", "om 2 (peer, 18009 bytes)", func(t *plan.Task, _ *topology.Topology) {
			t.Rounds = slices.Delete(t.Rounds, 2, 3)
		}},
		{plain, "the outputs; dispersal", func(t *plan.Task, _ *topology.Topology) {
			t.Rounds = t.Rounds[:len(t.Rounds)-1]
		}},
		{"protocol: tc", `round "values" is open until`, func(t *plan.Task, _ *topology.Topology) {
			t.Rounds[1].Receive.To++
		}},
		{"protocol: om", "may not have decided", func(t *plan.Task, _ *topology.Topology) { t.Execute.From-- }},
		{"protocol: sm", "may not have decided", func(t *plan.Task, _ *topology.Topology) { t.Rounds[2].Receive.To++ }},
		{"protocol: sm", "for sending", func(_ *plan.Task, topo *topology.Topology) { topo.Schedule.SignatureTime++ }},
		{"protocol: om", "takes 4 replicas", func(t *plan.Task, _ *topology.Topology) { t.Replicas = t.Replicas[:3] }},
		{plain, "input is open", func(t *plan.Task, _ *topology.Topology) { t.Execute.From-- }},
		{plain, "3 turns of 5ms", func(t *plan.Task, _ *topology.Topology) { t.Execute.To-- }},
		{signed, "may not have decided", func(t *plan.Task, _ *topology.Topology) {
			t.Rounds[len(t.Rounds)-3].Receive.To = t.Execute.To
		}},
		{plain, "commits it only at", func(t *plan.Task, _ *topology.Topology) { last(t).Send.From-- }},
		{plain, "next cycle needs it", func(t *plan.Task, _ *topology.Topology) {
			last(t).Receive.To = t.Period + t.Execute.From + 1
		}},
		{plain, "broadcasts by sm", func(t *plan.Task, _ *topology.Topology) { t.Broadcast = topology.SM }},
		{plain, "filtering set to true", func(t *plan.Task, _ *topology.Topology) { t.Filtering = true }},
		{"protocol: nobft", "auto requires", func(_ *plan.Task, topo *topology.Topology) {
			topo.Tasks[0].Protocol = topology.Auto
		}},
		{"protocol: norep", "auto requires", func(_ *plan.Task, topo *topology.Topology) {
			topo.Tasks[0].Protocol = topology.Auto
		}},
	} {
		badEdit{c.message, verify.Timeline, c.message, func(e editor) {
			c.edit(&e.Tasks[0], e.Topology)
		}}.mustBeFoundIn(t, lineWith(c.keys), false)
	}
}

func TestWrongPeerChannelsAreFound(t *testing.T) {
	index := func(e editor) int {
		return slices.IndexFunc(e.Channels, func(c plan.Channel) bool { return c.Kind == plan.Peer })
	}
	entry := func(e editor) *plan.Rule {
		rules := e.table("fwd@A").Rules
		vl := e.Channels[index(e)].VL
		return &rules[slices.IndexFunc(rules, func(r plan.Rule) bool { return r.VL == vl })]
	}
	for _, f := range []badEdit{
		{"missing", verify.Channels, "one peer channel from fc1 to fc2 on plane A, and has 0", func(e editor) {
			e.Channels = slices.Delete(e.Channels, index(e), index(e)+1)
		}},
		{"one plane only", verify.Validity, `nothing that fc1 sends for task "attitude" reaches fc2`, func(e editor) {
			entry(e).Out = nil
		}},
		{"extra destination", verify.Channels, "must go to fc2", func(e editor) {
			e.Channels[index(e)].Destinations = []string{"fc2", "fc3"}
		}},
		// The rounds have 5, 13 and 1 frames.
		{"tokens for all rounds but one", verify.Police, "on average", func(e editor) {
			entry(e).Police.Interval = 60 * time.Millisecond / 18
		}},
		{"burst of one cycle", verify.Police, "needs a burst", func(e editor) { entry(e).Police.Burst = 19 }},
		{"frames of the last round only", verify.Police, "frames of 1518", func(e editor) {
			entry(e).Police.MaxFrame = 1400
		}},
	} {
		f.mustBeFoundIn(t, lineWith("protocol: igor, igor: {filtering: false, broadcast: om}"), false)
	}
}
