package cmd

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/services/reconfig/guardhost"
)

func switchUnloadCommand() *cobra.Command {
	var name string
	c := &cobra.Command{
		Use:     "unload",
		Short:   "Stop a switch, and restore its interfaces",
		Example: "  xtplan switch unload --name fwd@A",
		Args:    switchTakesNoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			return withSwitches(name, func(found []*dataplane.Switch) error { return unloadSwitch(c, name, found) })
		},
	}
	c.Flags().StringVar(&name, "name", "", "the `SWITCH` to stop, if several are loaded")
	return c
}

func unloadSwitch(c *cobra.Command, name string, found []*dataplane.Switch) error {
	switch {
	case len(found) == 0:
		note(c, noSwitchMessage)
		// A guard that was killed before it loaded its switch leaves its veth pair behind.
		return guardhost.RemoveVeth(name)
	case len(found) > 1:
		return fmt.Errorf("several switches are loaded; choose one with --name: %s",
			strings.Join(switchNames(found), ", "))
	}
	if err := found[0].Unload(); err != nil {
		return err
	}
	if err := guardhost.RemoveVeth(found[0].Name()); err != nil {
		return err
	}
	return emit(c, "-", func(w io.Writer) error {
		fmt.Fprintf(w, "%s is unloaded\n", found[0].Name())
		return nil
	})
}
