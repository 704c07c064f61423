package cmd

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/internal/services/reconfig/guardhost"
	"github.com/xtplan/xtplan/internal/services/reconfig/store"
	"github.com/xtplan/xtplan/internal/sys/privilege"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

type guardFlags struct {
	switchFlags
	state, record, iface string
}

func guardCommand() *cobra.Command {
	var flags guardFlags
	c := &cobra.Command{
		Use:   "guard PLAN --name SWITCH --port NUMBER=INTERFACE... --state FOLDER",
		Short: "Make this host a switch whose table changes only by the managers' vote",
		Long: "Verify the plan, load one of its switches with the table that was last voted for, and count the\n" +
			"managers' votes until stopped. The switch goes on forwarding without its guard, until\n" +
			"'xtplan switch unload'. PLAN is always the one that the network started with.",
		Example: "  xtplan guard rig.plan.json --name fwd@A --port 1=eth1 --port 2=eth2 --port 3=eth3 --state " +
			"/var/lib/xtplan/fwd-A",
		Args: oneArg("a plan"),
		RunE: func(c *cobra.Command, args []string) error { return flags.run(c, args[0]) },
	}
	flags.declare(c)
	c.Flags().StringVar(&flags.state, "state", "", "keep the table and the sequence number in this `FOLDER`")
	c.Flags().StringVar(&flags.record, "record", "", "note each table that is installed in `FILE`, for 'xtplan report'")
	c.Flags().StringVar(&flags.iface, "iface", "",
		"the guard's `INTERFACE`, if --port gives the switch's end of that cable (default: make a veth pair)")
	return c
}

// loadManaged takes what to say of a plan that has no managers.
func loadManaged(path, otherwise string) (*plan.Plan, error) {
	p, err := plan.Load(path)
	if err == nil && p.Topology.Managers == nil {
		return nil, fmt.Errorf("%s has no managers, so %s", path, otherwise)
	}
	return p, err
}

func warner(c *cobra.Command) func(message string) {
	return func(message string) { note(c, "warning: %s", message) }
}

func (f *guardFlags) run(c *cobra.Command, path string) error {
	agent.CollectOnlyGarbage()
	cfg, err := f.config(c, path)
	if err != nil {
		return err
	}
	if err := privilege.Check("a guard", privilege.NetAdmin, privilege.NetRaw, privilege.SysAdmin); err != nil {
		return err
	}
	// A guard outlives runs, so its record has no start.
	r := run.New(cfg.Plan, run.Options{Fabric: record.Hosts, WithoutFlows: true})
	if cfg.Store, err = store.OpenGuard(f.state, store.Owner{Plan: r.Plan, Name: f.name}); err != nil {
		return fmt.Errorf("--state: %w", err)
	}
	defer cfg.Store.Close() //nolint:errcheck // every save was synced
	if cfg.Store.Memory.Table == nil {
		if differs, _ := runsAnotherTable(cfg.Plan.Switches[cfg.Switch]); differs {
			note(c, "warning: %s holds no voted table, so the plan's own replaces the one that %s runs, until the "+
				"managers vote on it", f.state, f.name)
		}
	}
	installed, finish, err := f.recorder(c, r)
	if err != nil {
		return err
	}
	return errors.Join(f.serve(c, cfg, installed), finish())
}

func (f *guardFlags) config(c *cobra.Command, path string) (cfg guardhost.Config, err error) {
	if cfg.Plan, err = loadManaged(path, "its switches have no guards; use 'xtplan switch load'"); err != nil {
		return cfg, err
	}
	sw, ports, err := f.fit(c, path, cfg.Plan)
	if err != nil {
		return cfg, err
	}
	switch own := guardhost.Port(&sw); {
	case f.state == "":
		return cfg, errors.New("say with --state in which folder the guard keeps its table; " +
			"without one, a restart would undo every vote")
	case (ports.Interfaces[own] == "") != (f.iface == ""):
		return cfg, fmt.Errorf("port %d leads to the guard: give both ends, with --port %[1]d=INTERFACE and "+
			"--iface, or neither for a veth pair", own)
	case f.iface != "" && slices.Contains(slices.Collect(maps.Values(ports.Interfaces)), f.iface):
		return cfg, fmt.Errorf("--iface: %s is a port of the switch; name the far end of port %d", f.iface, own)
	}
	cfg.Switch = slices.IndexFunc(cfg.Plan.Switches, func(s plan.Switch) bool { return s.Name == sw.Name })
	cfg.Ports, cfg.Interface, cfg.Warn = ports, f.iface, warner(c)
	return cfg, nil
}

func (f *guardFlags) serve(c *cobra.Command, cfg guardhost.Config, installed func(*record.Event)) error {
	host, err := guardhost.Start(cfg)
	if err != nil {
		return err
	}
	defer host.Close()
	if err := agent.Realtime(); err != nil {
		note(c, "warning: the guard will wake less punctually: %v", err)
	}
	if err := announceSwitch(c, host.Switch); err != nil {
		return err
	}
	note(c, "its guard serves (table: %d, next vote: %d)", host.Version, cfg.Store.Memory.Seq)
	switch err := host.Serve(c.Context(), installed); {
	case errors.Is(err, dataplane.ErrUnloaded):
		note(c, "%s was unloaded, so its guard stops", f.name)
	case err != nil:
		return err
	default:
		note(c, "the guard stops; %s forwards until 'xtplan switch unload'", f.name)
	}
	return nil
}

// recorder tells of each table on standard error, and in the record if there is one.
func (f *guardFlags) recorder(
	c *cobra.Command, run *record.Run,
) (installed func(*record.Event), finish func() error, err error) {
	say := func(e *record.Event) {
		if table, ok := e.AsService().(record.TableInstalled); ok {
			note(c, "table %d is in force", table.Version)
		}
	}
	if f.record == "" {
		return say, func() error { return nil }, nil
	}
	file, err := record.Open(f.record, run, servicespec.Guard(f.name))
	if err != nil {
		return nil, nil, err
	}
	w := record.NewWriter(file, run, []string{servicespec.Guard(f.name)})
	if err := w.Flush(); err != nil {
		return nil, nil, errors.Join(err, file.Close())
	}
	installed = func(e *record.Event) {
		say(e)
		if w.Event(e); w.Flush() != nil {
			note(c, "warning: %s lacks that table: %v", f.record, w.Flush())
		}
	}
	return installed, func() error { return errors.Join(w.Close(record.End{At: tai.Clock{}.Now()}), file.Close()) }, nil
}
