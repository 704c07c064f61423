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

// runsAnotherTable reports whether a switch of that name is loaded, with other rules than those.
func runsAnotherTable(sw plan.Switch) (differs bool, err error) {
	err = withSwitches("", func(found []*dataplane.Switch) error {
		if i := slices.Index(switchNames(found), sw.Name); i >= 0 {
			status, err := found[i].Status()
			differs = err == nil && !switchcheck.MatchesPlan(status, sw) // a switch that has no table can lose none
		}
		return nil
	})
	return differs, err
}

// respectVotes keeps root from undoing a vote unawares, and leaves a guard its port.
func (f *switchLoadFlags) respectVotes(c *cobra.Command, sw plan.Switch, ports dataplane.Config) error {
	own := guardhost.Port(&sw)
	guarded := guardhost.HasVeth(sw.Name)
	if own == 0 && !guarded {
		return nil
	}
	differs, err := runsAnotherTable(sw)
	switch {
	case err != nil:
		return err
	case differs && !f.overrule:
		return fmt.Errorf("%s runs another table, which managers may have voted for; "+
			"loading this one could undo a quarantine or an install\n"+
			"use 'xtplan guard' to keep what was voted, 'xtplan request' to change it, or --overrule to load this "+
			"one all the same", sw.Name)
	case differs:
		note(c, "warning: the managers will not know of this table; starting the guard again brings theirs back")
	case !guarded:
		note(c, "warning: this is the plan's own table, whatever was voted since, and no vote can change it; "+
			"for that, use 'xtplan guard' instead")
	}
	if own > 0 && guarded && ports.Interfaces[own] == "" {
		ports.Interfaces[own], _ = guardhost.Veth(sw.Name)
	}
	return nil
}
