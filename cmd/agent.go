package cmd

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/ops/metrics"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/internal/services/reconfig/store"
	"github.com/xtplan/xtplan/internal/sys/privilege"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

type agentFlags struct {
	name, start, record, keys string
	metrics, state            string
	interfaces                []string
	cycles                    int64
	flows                     bool
}

func agentCommand(apps node.Apps) *cobra.Command {
	var flags agentFlags
	c := &cobra.Command{
		Use:   "agent PLAN --name NODE --iface PLANE=INTERFACE...",
		Short: "Run one node on this host's network interfaces",
		Long: `Run one node of the plan on this host, in every role that the plan gives it, such as
sensor, replica or actuator.

A replica's state depends on all earlier cycles, so give every agent of a run the
same --start. An agent that starts after that time joins the run in progress, and
its replicas fetch their state from the other replicas.`,
		Example: "  xtplan agent capsule.plan.json --name fc1 --iface A=eth0 --iface B=eth1 \\\n" +
			"      --start 2027-03-01T12:00:00Z --cycles 4000 --record fc1.jsonl",
		Args: oneArg("a plan"),
		RunE: func(c *cobra.Command, args []string) error { return flags.run(c, args[0], apps) },
	}
	c.Flags().StringVar(&flags.name, "name", "", "the `NODE` to run")
	c.Flags().StringArrayVar(&flags.interfaces, "iface", nil, ifaceUsage)
	c.Flags().StringVar(&flags.start, "start", "",
		"start at this `TIME`: RFC 3339, or seconds since 1970 (default: the next multiple of 10 s)")
	c.Flags().Int64Var(&flags.cycles, "cycles", 0,
		"stop after `N` cycles of the task with the shortest period (default: run until stopped)")
	c.Flags().StringVar(&flags.record, "record", "", "record the node's events in `FILE`, for 'xtplan report'")
	c.Flags().StringVar(&flags.keys, "keys", "",
		"this node's key `FILE` from 'xtplan keys'; needed if the node signs messages")
	c.Flags().StringVar(&flags.state, "state", "",
		"store a manager's log and plans in this `FOLDER`, so that they survive a restart")
	c.Flags().StringVar(&flags.metrics, "metrics", "",
		"serve Prometheus metrics at `[IP:]PORT` (default IP: loopback)")
	c.Flags().BoolVar(&flags.flows, "flows", false,
		"also send and receive this node's flows, in place of the real equipment; set on all agents or none")
	return c
}

func (f *agentFlags) run(c *cobra.Command, path string, apps node.Apps) (err error) {
	agent.DisablePeriodicGC()
	p, err := plan.Load(path)
	if err != nil {
		return err
	}
	proof, err := checkRunnable(c, path, p)
	if err != nil {
		return err
	}
	warnAboutTiming(c, proof)
	if err := failIfViolated(proof, "the agent does not start"); err != nil {
		return err
	}
	r := run.New(p, run.Options{Fabric: record.Hosts, Cycles: f.cycles, WithoutFlows: !f.flows})
	if err := r.CheckLength(); err != nil {
		return err
	}
	if nodes := r.Nodes(); !slices.Contains(nodes, f.name) {
		return fmt.Errorf("--name: no node named %q takes part in a task%s", f.name, suggest.Hint(f.name, nodes))
	}
	interfaces, err := parseIfaceFlags(f.interfaces, p.Topology, f.name)
	if err != nil {
		return err
	}
	cfg := agent.Config{Plan: p, Run: r, Name: f.name, Apps: apps, Clock: tai.Clock{}, Pin: true, Warn: warnFunc(c)}
	if r.Start, err = f.startTime(cfg.Clock); err != nil {
		return err
	}
	if now := cfg.Clock.Now(); r.End() < now {
		return fmt.Errorf("--start: the run's %d cycles ended %v ago; give all agents a later time",
			f.cycles, (now - r.End()).Round(time.Millisecond))
	}
	if f.metrics != "" {
		if _, err := metrics.ParseAddress(f.metrics); err != nil {
			return fmt.Errorf("--metrics: %w", err)
		}
		cfg.Metrics = new(metrics.Registry)
	}
	if cfg.Keys, err = f.loadKeys(c); err != nil {
		return err
	}
	if err := privilege.Check("an agent", privilege.NetRaw); err != nil {
		return err
	}
	closeStore, err := f.openStore(&cfg)
	if err != nil {
		return fmt.Errorf("--state: %w", err)
	}
	defer func() { err = errors.Join(err, closeStore()) }()
	ports, err := agent.OpenPorts(p, f.name, interfaces, cfg.Warn)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, ports.Close()) }()
	cfg.Socket, cfg.BuffersHoldAllAdmitted = ports, ports.HoldAllAdmitted
	cfg.Resume = r.Start < cfg.Clock.Now()
	return f.serve(c, cfg)
}

// openStore opens a manager's state folder. Other nodes ignore --state, so that all
// agents can be started with the same flags.
func (f *agentFlags) openStore(cfg *agent.Config) (closeStore func() error, err error) {
	switch m := cfg.Plan.Topology.Managers; {
	case m == nil || !slices.Contains(m.Nodes, f.name):
	case f.state == "":
		cfg.Warn(f.name + " is a manager with no --state; if most managers restart at once, the log is lost " +
			"and no longer matches the switches' tables")
	default:
		managerStore, err := store.OpenManager(f.state, store.Owner{Plan: cfg.Run.Plan, Name: f.name}, cfg.Warn)
		if err != nil {
			return nil, err
		}
		cfg.Store = managerStore
		return managerStore.Close, nil
	}
	return func() error { return nil }, nil
}

func (f *agentFlags) serve(c *cobra.Command, cfg agent.Config) error {
	a, err := agent.New(cfg)
	if err != nil {
		return err
	}
	if cfg.Metrics != nil {
		stop, err := publishMetrics(c, cfg.Metrics, f.metrics)
		if err != nil {
			return fmt.Errorf("--metrics: %w", err)
		}
		defer stop()
	}
	// The record is written as the run goes, so that a power loss does not lose a run of several days.
	out, finish := io.Discard, func() error { return nil }
	if f.record != "" {
		file, err := record.Open(f.record, cfg.Run, f.name)
		if err != nil {
			return err
		}
		out, finish = file, file.Close
	}
	if err := agent.SetRealtime(); err != nil {
		note(c, "warning: the agent may wake up late: %v", err)
	}
	verb := "starts at"
	if cfg.Resume {
		verb = "joins the run that started at"
	}
	startUTC := time.Unix(0, int64(cfg.Run.Start-cfg.Clock.Offset())).UTC()
	note(c, "%s %s %s", f.name, verb, startUTC.Format(time.RFC3339Nano))
	return errors.Join(a.Run(c.Context(), out), finish())
}

func (f *agentFlags) loadKeys(c *cobra.Command) (*keys.Ring, error) {
	if f.keys == "" {
		return nil, nil
	}
	const maxKeyFileBytes = 4 << 20
	data, err := textfile.Read(f.keys, maxKeyFileBytes)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(f.keys); err == nil && info.Mode()&0o004 != 0 {
		note(c, "warning: every user can read %s; run chmod 600 on it", f.keys)
	}
	return keys.Parse(f.keys, data)
}

// startGrid is the multiple to which the default start time is rounded, so that agents
// that are launched together without --start choose the same time.
const startGrid = 10 * time.Second

func (f *agentFlags) startTime(clock agent.Clock) (time.Duration, error) {
	now := clock.Now()
	if f.start == "" {
		return (now + time.Second + startGrid).Truncate(startGrid), nil
	}
	start, err := agent.ParseStart(f.start, clock)
	if err != nil {
		return 0, fmt.Errorf("--start: %w", err)
	}
	return start, nil
}
