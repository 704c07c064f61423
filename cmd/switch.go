package cmd

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/input/suggest"
)

func switchCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "switch",
		Short: "Load, inspect or unload an eBPF switch on this host",
		Example: "  xtplan switch load capsule.plan.json --name fwd@A --port 1=eth1 --port 2=eth2 --port 3=eth3\n" +
			"  xtplan switch status\n  xtplan switch unload",
		Args: cobra.ArbitraryArgs,
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("xtplan switch takes load, status, metrics or unload; see 'xtplan switch --help'")
			}
			return fmt.Errorf("xtplan switch has no verb %q%s",
				args[0], suggest.Hint(args[0], []string{"load", "status", "metrics", "unload"}))
		},
	}
	c.AddCommand(switchLoadCommand(), switchStatusCommand(), switchMetricsCommand(), switchUnloadCommand())
	return c
}

const noSwitchMessage = "no switch is loaded in this network namespace"

// withSwitches calls f with the loaded switch of that name, or with all loaded switches if
// name is empty. If no switch is loaded, f gets an empty list.
func withSwitches(name string, f func([]*dataplane.Switch) error) error {
	found, err := dataplane.Find()
	if err != nil {
		return err
	}
	for _, s := range found {
		defer s.Close() //nolint:errcheck // closing the handle does not affect the switch
	}
	if name == "" || len(found) == 0 {
		return f(found)
	}
	names := switchNames(found)
	if i := slices.Index(names, name); i >= 0 {
		return f(found[i : i+1])
	}
	return fmt.Errorf("--name: no switch named %q is loaded%s", name, suggest.Hint(name, names))
}

func switchNames(switches []*dataplane.Switch) (names []string) {
	for _, s := range switches {
		names = append(names, s.Name())
	}
	return names
}

func switchTakesNoArgs(c *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes no argument; to choose a switch, write --name %s", c.CommandPath(), args[0])
	}
	return nil
}
