package cmd

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/ops/switchcheck"
	"github.com/xtplan/xtplan/internal/services/reconfig/guardhost"
	"github.com/xtplan/xtplan/planner/plan"
)

// compareWithRunning reports whether a switch with sw's name is loaded with rules that
// differ from sw's, and whether an earlier version loaded it.
func compareWithRunning(sw plan.Switch) (differs, outdated bool, err error) {
	err = withSwitches("", func(found []*dataplane.Switch) error {
		if i := slices.Index(switchNames(found), sw.Name); i >= 0 {
			status, err := found[i].Status()
			differs = err == nil && !switchcheck.MatchesPlan(status, sw) // a switch without a table has none to lose
			outdated = status.Outdated
		}
		return nil
	})
	return differs, outdated, err
}

// protectVotedTable refuses, without --overrule, to replace a table that the managers may have
// voted for. It also adds an existing guard's veth to ports, so that the guard stays connected.
func (f *switchLoadFlags) protectVotedTable(c *cobra.Command, sw plan.Switch, ports dataplane.Config) error {
	guardPort := guardhost.Port(&sw)
	guarded := guardhost.HasVeth(sw.Name)
	if guardPort == 0 && !guarded {
		return nil
	}
	differs, outdated, err := compareWithRunning(sw)
	switch {
	case err != nil:
		return err
	case differs && !f.overrule:
		return fmt.Errorf("%s runs another table, which managers may have voted for; "+
			"loading this one could undo a quarantine or an install\n"+
			"use 'xtplan guard' to keep the voted table, 'xtplan request' to change it, "+
			"or --overrule to load this one anyway", sw.Name)
	case differs:
		note(c, "warning: the managers will not know about this table; restarting the guard restores theirs")
	case !guarded:
		note(c, "warning: this is the plan's own table; it ignores earlier votes, and no vote can change it; "+
			"use 'xtplan guard' for a table that follows the votes")
	}
	if outdated && guarded {
		note(c, "warning: this upgrades the switch, which stops a guard of the earlier version; start the guard again")
	}
	if guardPort > 0 && guarded && ports.Interfaces[guardPort] == "" {
		ports.Interfaces[guardPort], _ = guardhost.Veth(sw.Name)
	}
	return nil
}
