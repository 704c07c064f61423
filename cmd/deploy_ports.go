package cmd

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/ops/ports"
	"github.com/xtplan/xtplan/planner/plan"
)

type portsFlags struct {
	name, mode        string
	ports, interfaces []string
}

// portsCommand is what xtplan-links.service runs for each switch and node of a host.
func portsCommand() *cobra.Command {
	var flags portsFlags
	c := &cobra.Command{
		Use:   "ports PLAN --name NAME [--port NUMBER=INTERFACE... | --iface PLANE=INTERFACE...]",
		Short: "Set this host's interfaces as a plan assumes them",
		Long: `Set the MTU, offloads, queues, transmit ring, speed, flow control and queueing discipline
of a switch's or a node's interfaces, until the next reboot. A deployment does this itself.

Only settings that are wrong are changed, and most changes reset the link. A setting that
the driver lacks or refuses is printed, and is no error. 'xtplan doctor' checks the same list.`,
		Example: "  sudo xtplan deploy ports capsule.plan.json --name service@A --port 1=eth1 --port 2=eth2\n" +
			"  sudo xtplan deploy ports capsule.plan.json --name star3 --iface A=eth0 --iface B=eth1",
		Args: oneArg("a plan"),
		RunE: func(c *cobra.Command, args []string) error { return flags.run(c, args[0]) },
	}
	c.Flags().StringVar(&flags.name, "name", "", "the `SWITCH` or node that has the interfaces")
	c.Flags().StringArrayVar(&flags.ports, "port", nil, "a switch's port, as `NUMBER=INTERFACE`")
	c.Flags().StringArrayVar(&flags.interfaces, "iface", nil, "a node's port, as `PLANE=INTERFACE`")
	c.Flags().StringVar(&flags.mode, "mode", "", "the switch's `MODE`, xdp or tc (default: prepare for both)")
	return c
}

func (f *portsFlags) run(c *cobra.Command, file string) error {
	interfaces, err := interfacesByPort(f.ports, f.interfaces)
	switch {
	case err != nil:
		return err
	case f.name == "" || len(interfaces) == 0:
		return errors.New("say which interfaces to set, with --name, and --port or --iface")
	case !slices.Contains([]string{"", "xdp", "tc"}, f.mode):
		return fmt.Errorf("--mode takes xdp or tc, not %q", f.mode)
	}
	p, err := plan.Load(file)
	if err != nil {
		return err
	}
	wants, err := ports.Wants(p, f.name, ports.UseInMode(f.mode))
	if err != nil {
		return err
	}
	if err := checkInterfaces(f.name, interfaces, wants); err != nil {
		return err
	}
	var text bytes.Buffer
	for _, port := range slices.Sorted(maps.Keys(interfaces)) {
		outcome, setErr := ports.Set(interfaces[port], wants[port])
		printPortOutcome(&text, interfaces[port], outcome)
		if err = setErr; err != nil {
			break
		}
	}
	return errors.Join(err, emit(c, "-", func(w io.Writer) error {
		_, err := text.WriteTo(w)
		return err
	}))
}

// checkInterfaces finds mistakes in the flags before any interface is changed.
func checkInterfaces(name string, interfaces map[string]string, wants map[string]ports.Want) error {
	portOf := map[string]string{}
	for _, port := range slices.Sorted(maps.Keys(interfaces)) {
		want, planned := wants[port]
		if !planned {
			return fmt.Errorf("the plan gives %s no port %s; it has %s",
				name, port, strings.Join(slices.Sorted(maps.Keys(wants)), ", "))
		}
		state, err := ports.Read(interfaces[port], want)
		if err != nil {
			return err
		}
		if other := portOf[state.Name]; other != "" {
			return fmt.Errorf("%s is given for both %s and %s; each needs its own interface", state.Name, other, port)
		}
		portOf[state.Name] = port
	}
	return nil
}

func printPortOutcome(w io.Writer, name string, o ports.Outcome) {
	for _, what := range o.Changed {
		fmt.Fprintf(w, "%s: set %s\n", name, what)
	}
	for _, err := range o.Refused {
		fmt.Fprintf(w, "%s: could not %v\n", name, err)
	}
	for _, f := range o.Left {
		fmt.Fprintf(w, "%s: %s\n", f.Level, f.Message)
	}
}
