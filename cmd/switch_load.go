package cmd

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/ops/switchcheck"
	"github.com/xtplan/xtplan/planner/plan"
)

// switchFlags are the flags of 'switch load' and 'guard' that select a switch and map its ports to interfaces.
type switchFlags struct {
	name, mode     string
	ports          []string
	partial, force bool
	strict         bool
}

type switchLoadFlags struct {
	switchFlags
	overrule bool
}

func switchLoadCommand() *cobra.Command {
	var flags switchLoadFlags
	c := &cobra.Command{
		Use:   "load PLAN --name SWITCH --port NUMBER=INTERFACE...",
		Short: "Load or replace a switch's table, and leave it running",
		Long: `Verify the plan, load one of its switches on this host's interfaces, and exit with the
switch running. Loading again replaces the table atomically. If that fails, the switch
keeps forwarding with the old table. Without --mode it keeps its mode, and then no link
is reset. A port with no carrier delays the command by up to 10 s.

A plan whose timing is violated is refused. With queueing: priority, the switch takes TC mode
and its ports send by priority. XDP has one queue for each port, so such a plan may use
--mode xdp only if its timing is proved without priorities too.`,
		Example: "  xtplan switch load capsule.plan.json --name fwd@A --port 1=eth1 --port 2=eth2 --port 3=eth3",
		Args:    oneArg("a plan"),
		RunE:    func(c *cobra.Command, args []string) error { return flags.run(c, args[0]) },
	}
	flags.add(c)
	c.Flags().BoolVar(&flags.overrule, "overrule", false,
		"replace the running table even if the managers may have voted for it")
	return c
}

func (f *switchFlags) add(c *cobra.Command) {
	c.Flags().StringVar(&f.name, "name", "", "the `SWITCH` to load, such as fwd@A")
	c.Flags().StringArrayVar(&f.ports, "port", nil, "a port's interface, as `NUMBER=INTERFACE`; repeat for each port")
	c.Flags().StringVar(&f.mode, "mode", "",
		"the attach `MODE`: xdp or tc (default: xdp if the interfaces and the queueing allow it, else tc)")
	c.Flags().BoolVar(&f.partial, "partial", false, "run without the ports that have no --port")
	c.Flags().BoolVar(&f.force, "force", false,
		"use an interface even if it has an IP address, or is part of a bridge or bond")
	c.Flags().BoolVar(&f.strict, "strict", false, strictLoadHelp)
}

func (f *switchLoadFlags) run(c *cobra.Command, path string) error {
	p, err := plan.Load(path)
	if err != nil {
		return err
	}
	sw, ports, err := f.resolve(c, path, p)
	if err != nil {
		return err
	}
	if err := f.protectVotedTable(c, sw, ports); err != nil {
		return err
	}
	s, err := dataplane.Load(sw, ports)
	if err != nil {
		return err
	}
	defer s.Close() //nolint:errcheck // closing the handle does not affect the switch
	warnOfLoad(c, s, sw)
	status, err := warnOfPorts(c.Context(), c, s)
	if err != nil {
		return err
	}
	return announceSwitch(c, status)
}

// resolve verifies the plan, and returns the switch that --name selects and its port configuration.
func (f *switchFlags) resolve(
	c *cobra.Command, path string, p *plan.Plan,
) (sw plan.Switch, ports dataplane.Config, err error) {
	if ports.Mode, err = dataplane.ParseMode(f.mode); err != nil {
		return sw, ports, fmt.Errorf("--mode: %w", err)
	}
	proof, err := verifyWithProgress(c, p)
	if err != nil {
		return sw, ports, err
	}
	check := loadCheck{name: path, consequence: "nothing was loaded", strict: f.strict, mode: ports.Mode}
	if err := check.run(c, p, proof); err != nil {
		return sw, ports, err
	}
	if sw, err = f.findSwitch(p); err != nil {
		return sw, ports, err
	}
	ports = switchcheck.WithQueues(ports, p, sw.Name)
	ports.Force = f.force
	ports.Interfaces, err = f.parsePortFlags(sw)
	return sw, ports, cmp.Or(err, c.Context().Err())
}

func (f *switchFlags) findSwitch(p *plan.Plan) (plan.Switch, error) {
	var names []string
	for _, sw := range p.Switches {
		if sw.Name == f.name {
			return sw, nil
		}
		names = append(names, sw.Name)
	}
	if f.name == "" {
		return plan.Switch{}, fmt.Errorf("--name is required; the switches are %s", strings.Join(names, ", "))
	}
	return plan.Switch{}, fmt.Errorf("--name: the plan has no switch named %q%s", f.name, suggest.Hint(f.name, names))
}

func (f *switchFlags) parsePortFlags(sw plan.Switch) (map[int]string, error) {
	interfaces := map[int]string{}
	for _, text := range f.ports {
		number, name, _ := strings.Cut(text, "=")
		switch port, err := strconv.Atoi(number); {
		case err != nil || name == "":
			return nil, fmt.Errorf("--port %s: write NUMBER=INTERFACE, such as 1=eth1", text)
		case !slices.ContainsFunc(sw.Ports, func(p plan.Port) bool { return p.Port == port }):
			return nil, fmt.Errorf("--port %s: %s has no port %d; it has:%s", text, sw.Name, port, listPorts(sw.Ports))
		case interfaces[port] != "":
			return nil, fmt.Errorf("--port %s: port %d already has %s", text, port, interfaces[port])
		default:
			interfaces[port] = name
		}
	}
	missing := slices.DeleteFunc(slices.Clone(sw.Ports), func(p plan.Port) bool {
		return interfaces[p.Port] != "" || servicespec.IsGuard(p.Peer)
	})
	if len(missing) > 0 && !f.partial {
		return nil, fmt.Errorf("these ports of %s have no interface:%s\n"+
			"add --port NUMBER=INTERFACE for each, or --partial to run without them", sw.Name, listPorts(missing))
	}
	return interfaces, nil
}

func listPorts(ports []plan.Port) string {
	var list strings.Builder
	for _, p := range ports {
		fmt.Fprintf(&list, "\n  port %d, to %s", p.Port, p.Peer)
	}
	return list.String()
}
