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
		Short: "Run a switch whose table can be changed only by the managers' vote",
		Long: `Verify the plan, and load one of its switches with the table that the managers last
voted for. Then count the managers' votes, and apply their changes, until stopped.

After the guard stops, the switch keeps forwarding until 'xtplan switch unload'.
PLAN is always the plan that the network started with.`,
		Example: "  xtplan guard rig.plan.json --name fwd@A --port 1=eth1 --port 2=eth2 --port 3=eth3 \\\n" +
			"      --state /var/lib/xtplan/fwd-A",
		Args: oneArg("a plan"),
		RunE: func(c *cobra.Command, args []string) error { return flags.run(c, args[0]) },
	}
	flags.add(c)
	c.Flags().StringVar(&flags.state, "state", "",
		"store the table and the vote sequence number in this `FOLDER`, so that they survive a restart")
	c.Flags().StringVar(&flags.record, "record", "", "record each installed table in `FILE`, for 'xtplan report'")
	c.Flags().StringVar(&flags.iface, "iface", "",
		"the guard's `INTERFACE`; give the switch's end of that cable with --port (default: create a veth pair)")
	return c
}

// loadPlanWithManagers loads a plan that must have managers. If it has none, the error ends with consequence.
func loadPlanWithManagers(path, consequence string) (*plan.Plan, error) {
	p, err := plan.Load(path)
	if err == nil && p.Topology.Managers == nil {
		return nil, fmt.Errorf("%s has no managers, so %s", path, consequence)
	}
	return p, err
}

func (f *guardFlags) run(c *cobra.Command, path string) error {
	agent.DisablePeriodicGC()
	cfg, err := f.config(c, path)
	if err != nil {
		return err
	}
	if err := privilege.Check("a guard", privilege.NetAdmin, privilege.NetRaw, privilege.SysAdmin); err != nil {
		return err
	}
	// A guard stays up across runs, so its record has no start time.
	r := run.New(cfg.Plan, run.Options{Fabric: record.Hosts, WithoutFlows: true})
	if cfg.Store, err = store.OpenGuard(f.state, store.Owner{Plan: r.Plan, Name: f.name}); err != nil {
		return fmt.Errorf("--state: %w", err)
	}
	defer cfg.Store.Close() //nolint:errcheck // every save was synced
	if cfg.Store.Saved.Table == nil {
		if differs, _, _ := compareWithRunning(cfg.Plan.Switches[cfg.Switch]); differs {
			note(c, "warning: %s holds no voted table, so the plan's table replaces the one that %s is running, "+
				"until the managers vote on it", f.state, f.name)
		}
	}
	onInstall, finish, err := f.recorder(c, r)
	if err != nil {
		return err
	}
	return errors.Join(f.serve(c, cfg, onInstall), finish())
}

func (f *guardFlags) config(c *cobra.Command, path string) (cfg guardhost.Config, err error) {
	cfg.Plan, err = loadPlanWithManagers(path, "its switches have no guards; use 'xtplan switch load'")
	if err != nil {
		return cfg, err
	}
	sw, ports, err := f.resolve(c, path, cfg.Plan)
	if err != nil {
		return cfg, err
	}
	switch guardPort := guardhost.Port(&sw); {
	case f.state == "":
		return cfg, errors.New("--state is required: the guard stores its table in that folder, " +
			"and without it a restart would undo every vote")
	case (ports.Interfaces[guardPort] == "") != (f.iface == ""):
		return cfg, fmt.Errorf("port %d leads to the guard: give both ends, "+
			"with --port %[1]d=INTERFACE and --iface, or neither for a veth pair", guardPort)
	case f.iface != "" && slices.Contains(slices.Collect(maps.Values(ports.Interfaces)), f.iface):
		return cfg, fmt.Errorf("--iface: %s is a port of the switch; name the far end of port %d", f.iface, guardPort)
	}
	cfg.Switch = slices.IndexFunc(cfg.Plan.Switches, func(s plan.Switch) bool { return s.Name == sw.Name })
	cfg.Ports, cfg.Interface, cfg.Warn = ports, f.iface, warnFunc(c)
	return cfg, nil
}

func (f *guardFlags) serve(c *cobra.Command, cfg guardhost.Config, onInstall func(*record.Event)) error {
	host, err := guardhost.Start(cfg)
	if err != nil {
		return err
	}
	defer host.Close()
	if err := agent.SetRealtime(); err != nil {
		note(c, "warning: the guard may wake up late: %v", err)
	}
	warnOfLoad(c, host.Switch, cfg.Plan.Switches[cfg.Switch])
	status, err := host.Switch.Status()
	if err != nil {
		return err
	}
	if err := announceSwitch(c, status); err != nil {
		return err
	}
	defer warnOfPortsInBackground(c, host.Switch)()
	note(c, "its guard is running (table: %d, next vote: %d)", host.Version, cfg.Store.Saved.Seq)
	if err := notifyReady(); err != nil {
		return err
	}
	switch err := host.Serve(c.Context(), onInstall); {
	case errors.Is(err, dataplane.ErrUnloaded):
		note(c, "%s was unloaded, so its guard stops", f.name)
	case err != nil:
		return err
	default:
		note(c, "the guard stops; %s forwards until 'xtplan switch unload'", f.name)
	}
	return nil
}

// recorder returns a callback that reports each installed table on standard error and, with
// --record, in the record. finish closes the record.
func (f *guardFlags) recorder(
	c *cobra.Command, run *record.Run,
) (onInstall func(*record.Event), finish func() error, err error) {
	announce := func(e *record.Event) {
		if table, ok := e.AsService().(record.TableInstalled); ok {
			note(c, "table %d is in force", table.Version)
		}
	}
	if f.record == "" {
		return announce, func() error { return nil }, nil
	}
	file, err := record.Open(f.record, run, servicespec.GuardName(f.name))
	if err != nil {
		return nil, nil, err
	}
	w := record.NewWriter(file, run, []string{servicespec.GuardName(f.name)})
	if err := w.Flush(); err != nil {
		return nil, nil, errors.Join(err, file.Close())
	}
	onInstall = func(e *record.Event) {
		announce(e)
		w.Event(e)
		if err := w.Flush(); err != nil {
			note(c, "warning: that table could not be recorded in %s: %v", f.record, err)
		}
	}
	finish = func() error { return errors.Join(w.Close(record.End{At: tai.Clock{}.Now()}), file.Close()) }
	return onInstall, finish, nil
}
