package transition

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

// Check returns the reason why a correct manager would not vote for next, in a network
// that started with the plan first and now runs the plan live. All three plans use bank 0.
// The result is the same on every host.
func Check(first, live, next *plan.Plan) error {
	if err := CheckAlone(first, next); err != nil {
		return err
	}
	return CheckCoexistence(live, next)
}

// CheckAlone is the part of Check that does not depend on the live plan.
func CheckAlone(first, next *plan.Plan) error {
	if failures := verify.Plan(next).Failures; len(failures) > 0 {
		return explainFailure(failures[0])
	}
	for _, check := range []func(first, next *plan.Plan) error{noBypass, noImpersonation, sameFixedParts} {
		if err := check(first, next); err != nil {
			return err
		}
	}
	return nil
}

// CheckCoexistence checks that the rules of live and next can be in the tables at the same
// time. Both plans must have passed CheckAlone.
func CheckCoexistence(live, next *plan.Plan) error {
	// The union has each task channel twice. Failures of the channel, timeline and timing
	// checks are ignored, because a sender uses only one of the two at a time.
	for _, f := range verify.Plan(Union(Banked{live, 0}, Banked{next, 1})).Failures {
		if f.Check != verify.Channels && f.Check != verify.Timeline && f.Check != verify.Timing {
			return fmt.Errorf("beside the running plan, %w", explainFailure(f))
		}
	}
	return nil
}

func explainFailure(f verify.Failure) error {
	if f.Check == verify.Timeline {
		return fmt.Errorf("its routes are too slow for the running timeline, which managers.headroom widens: %s",
			f.Message)
	}
	if f.Check == verify.Timing {
		return fmt.Errorf("its timing is violated: %s", f.Message)
	}
	return fmt.Errorf("it fails verify: %s: %s", f.Check, f.Message)
}

// noBypass enforces Midir's principle P.2: what can be changed only by vote must stay that
// way. The verifier has already shown that the tables match the plan's own topology.
func noBypass(first, next *plan.Plan) error {
	before, after := first.Topology, next.Topology
	if after.Managers == nil || after.Tolerate != before.Tolerate || after.Managers.Voter != before.Managers.Voter ||
		!slices.Equal(after.Managers.Guarded, before.Managers.Guarded) {
		return errors.New("it would bypass a vote: it has other guards, guarded actuators or tolerances than the " +
			"running plan")
	}
	return nil
}

// noImpersonation enforces Midir's principle P.1. Guards and nodes identify a sender by its
// ids in the first plan, so a plan that gave one of those ids to another node would let that
// node vote twice.
func noImpersonation(first, next *plan.Plan) error {
	type use struct {
		sent, delivered uint16
		by              string
	}
	useOf := func(c *plan.Channel) use {
		u := use{c.VL, c.ArrivesAs(), fmt.Sprintf("%s %q %q %d", channelIdentity(c), c.Flow, c.Pipe, len(c.Via))}
		if c.Task != "" {
			u.delivered = 0 // the verifier checks that it is within the channel's block of ids
		}
		return u
	}
	known := map[use]bool{}
	for _, c := range first.Channels {
		known[useOf(&c)] = true
	}
	for _, c := range next.Channels {
		if !known[useOf(&c)] {
			return fmt.Errorf("it would let %s speak as another: vl %d is not its own in the running plan",
				c.Source, c.VL)
		}
	}
	return nil
}

// sameFixedParts checks that next keeps the cabling, flows, services, timeline, gates and tasks.
// Nodes and switches get those at the start, and cannot be given new ones.
func sameFixedParts(first, next *plan.Plan) error {
	ports := func(p *plan.Plan) (all []plan.Switch) {
		for _, sw := range p.Switches {
			all = append(all, plan.Switch{Name: sw.Name, Ports: sw.Ports})
		}
		return all
	}
	switch {
	case !sameJSON(ports(first), ports(next)):
		return errors.New("its cabling is not the running plan's")
	case !sameJSON(withoutTaskRules(first).Switches, withoutTaskRules(next).Switches):
		return errors.New("its routes of flows and services are not the running plan's")
	case !sameJSON(first.Tasks, next.Tasks) || !sameJSON(first.Services, next.Services):
		return errors.New("its timeline is not the running plan's")
	case !maps.Equal(gatesOf(first), gatesOf(next)):
		return errors.New("its gates are not the running plan's")
	case !sameJSON(first.Topology.Network, next.Topology.Network) ||
		!sameJSON(first.Topology.Tasks, next.Topology.Tasks):
		return errors.New("its delays or tasks are not the running plan's")
	case !sameJSON(first.Topology.Nodes, next.Topology.Nodes) || !sameJSON(first.Topology.Flows, next.Topology.Flows):
		// The verdict on timing rests on the nodes' rates, and on the flows' priorities and deadlines.
		return errors.New("its nodes or flows are not the running plan's")
	}
	return nil
}

func gatesOf(p *plan.Plan) map[ruleKey]plan.Gate {
	gates := map[ruleKey]plan.Gate{}
	for _, sw := range p.Switches {
		for _, r := range sw.Rules {
			if r.Gate != nil {
				gates[ruleKey{switchPort{sw.Name, r.In}, r.VL}] = *r.Gate
			}
		}
	}
	return gates
}

// sameJSON compares two values as they would be written in a plan file, where a nil list
// equals an empty one.
func sameJSON(a, b any) bool {
	x, _ := json.Marshal(a) // names and numbers always marshal
	y, _ := json.Marshal(b)
	return strings.ReplaceAll(string(x), ":null", ":[]") == strings.ReplaceAll(string(y), ":null", ":[]")
}
