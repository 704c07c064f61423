package lab

import (
	"context"
	"slices"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/ops/switchcheck"
	"github.com/xtplan/xtplan/planner/plan"
)

// loadTables gives the switches the tables of p, which is the network's plan or a retimed copy of it.
func (n *network) loadTables(ctx context.Context, p *plan.Plan) error {
	if p.Topology.Managers != nil {
		return n.resetTables(ctx, p)
	}
	return n.loadGates(ctx, p.Switches)
}

// resetTables loads all of p's tables into the switches of a managed network, because
// each run's managers start with an empty log. It first empties all the tables that
// differ: a later plan may have reused the ids, so a mixture could contain a loop.
func (n *network) resetTables(ctx context.Context, p *plan.Plan) error {
	differs := make([]bool, len(n.switches))
	if err := n.eachSwitch(ctx, func(i int) error {
		if n.switches[i] == nil {
			return nil
		}
		status, err := n.switches[i].Status()
		differs[i] = err == nil && !switchcheck.MatchesPlan(status, p.Switches[i])
		if differs[i] {
			_, err = n.switches[i].Replace(nil)
		}
		return err
	}); err != nil {
		return err
	}
	return n.eachSwitch(ctx, func(i int) (err error) {
		if differs[i] {
			_, err = n.switches[i].Replace(p.Switches[i].Rules)
		}
		return err
	})
}

// loadGates loads tables that differ from the plan's only in their gates. It leaves alone
// the switches that have no planned gate, and those whose routes the user has changed.
func (n *network) loadGates(ctx context.Context, tables []plan.Switch) error {
	return n.eachSwitch(ctx, func(i int) error {
		if !n.canChangeGates(i) {
			return nil
		}
		_, err := n.switches[i].Replace(tables[i].Rules)
		return err
	})
}

// canChangeGates reports whether a switch has planned gates, and is loaded with the plan's routes.
// The gates that it has now do not matter, because a run that was killed leaves its own behind.
func (n *network) canChangeGates(index int) bool {
	planned := n.plan.Switches[index]
	if n.switches[index] == nil || !hasGates(planned) {
		return false
	}
	status, err := n.switches[index].Status()
	for i, r := range status.Rules {
		status.Rules[i] = dataplane.RuleCount{In: r.In, VL: r.VL, Out: r.Out}
	}
	return err == nil && switchcheck.MatchesPlan(status, withoutGates(planned))
}

// hasGates counts age limits as gates, since both follow the timeline.
func hasGates(sw plan.Switch) bool {
	return slices.ContainsFunc(sw.Rules, func(r plan.Rule) bool { return r.Gate != nil || r.MaxAge != 0 })
}

func withoutGates(sw plan.Switch) plan.Switch {
	sw.Rules = slices.Clone(sw.Rules)
	for i := range sw.Rules {
		sw.Rules[i].Gate, sw.Rules[i].MaxAge = nil, 0
	}
	return sw
}
