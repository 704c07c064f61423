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
	"github.com/xtplan/xtplan/internal/sys/afpacket"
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
		Short: "Run one node on this host's ports",
		Long: "Run one node as the sensor, replica or actuator that each task makes it. A replica's state\n" +
			"depends on every cycle so far, so give all the agents of a run the same --start. An agent\n" +
			"that starts after that time joins the run, and its replicas take their state from their peers.",
		Example: "  xtplan agent capsule.plan.json --name fc1 --iface A=eth0 --iface B=eth1 \\\n" +
			"      --start 2027-03-01T12:00:00Z --cycles 4000 --record fc1.jsonl",
		Args: oneArg("a plan"),
		RunE: func(c *cobra.Command, args []string) error { return flags.run(c, args[0], apps) },
	}
	c.Flags().StringVar(&flags.name, "name", "", "the `NODE` to be")
	c.Flags().StringArrayVar(&flags.interfaces, "iface", nil,
		"the port on a plane, as `PLANE=INTERFACE`; one for each plane")
	c.Flags().StringVar(&flags.start, "start", "",
		"start at this `TIME`: RFC 3339, or seconds since 1970 (default: the next multiple of 10 s)")
	c.Flags().Int64Var(&flags.cycles, "cycles", 0,
		"stop after `N` cycles of the task with the shortest period (default: run until stopped)")
	c.Flags().StringVar(&flags.record, "record", "", "write what the node saw and did to `FILE`, for 'xtplan report'")
	c.Flags().StringVar(&flags.keys, "keys", "", "this node's key `FILE` from 'xtplan keys', if it signs")
	c.Flags().StringVar(&flags.state, "state", "", "keep a manager's log and plans in this `FOLDER`, for a restart")
	c.Flags().StringVar(&flags.metrics, "metrics", "",
		"serve Prometheus metrics at `[IP:]PORT`; without an IP, on loopback")
	c.Flags().BoolVar(&flags.flows, "flows", false,
		"stand in for the equipment that sends and receives flows; give it to all agents or to none")
	return c
}

func (f *agentFlags) run(c *cobra.Command, path string, apps node.Apps) (err error) {
	agent.CollectOnlyGarbage()
	p, err := plan.Load(path)
	if err != nil {
		return err
	}
	if err := runnable(c, path, p); err != nil {
		return err
	}
	r := run.New(p, run.Options{Fabric: record.Hosts, Cycles: f.cycles, WithoutFlows: !f.flows})
	if err := r.CheckLength(); err != nil {
		return err
	}
	if nodes := r.Nodes(); !slices.Contains(nodes, f.name) {
		return fmt.Errorf("--name: no node named %q takes part in a task%s", f.name, suggest.Hint(f.name, nodes))
	}
	interfaces, err := byPlane(f.interfaces, p.Topology.Network.Planes)
	if err != nil {
		return err
	}
	cfg := agent.Config{Plan: p, Run: r, Name: f.name, Apps: apps, Clock: tai.Clock{}, Pin: true, Warn: warner(c)}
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
		cfg.Metrics = new(metrics.Board)
	}
	if cfg.Keys, err = f.ring(c); err != nil {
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
	socket, err := afpacket.Open(interfaces, agent.BufferSize(p, f.name))
	if err != nil {
		return err
	}
	defer socket.Close() //nolint:errcheck // nothing is left to send
	cfg.Socket, cfg.Resume = socket, r.Start < cfg.Clock.Now()
	return f.serve(c, cfg)
}

// openStore lets any node have the flag, so that all agents can be started alike.
func (f *agentFlags) openStore(cfg *agent.Config) (closeStore func() error, err error) {
	switch m := cfg.Plan.Topology.Managers; {
	case m == nil || !slices.Contains(m.Nodes, f.name):
	case f.state == "":
		cfg.Warn(f.name + " is a manager with no --state; if most managers restart at once, the log is lost, and " +
			"the switches keep tables that it does not explain")
	default:
		kept, err := store.OpenManager(f.state, store.Owner{Plan: cfg.Run.Plan, Name: f.name}, cfg.Warn)
		if err != nil {
			return nil, err
		}
		cfg.Store = kept
		return kept.Close, nil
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
	// The record streams, so that a run of days survives a power loss.
	out, finish := io.Discard, func() error { return nil }
	if f.record != "" {
		file, err := record.Open(f.record, cfg.Run, f.name)
		if err != nil {
			return err
		}
		out, finish = file, file.Close
	}
	if err := agent.Realtime(); err != nil {
		note(c, "warning: the agent will wake less punctually: %v", err)
	}
	verb := "starts at"
	if cfg.Resume {
		verb = "joins the run that started at"
	}
	note(c, "%s %s %s",
		f.name, verb, time.Unix(0, int64(cfg.Run.Start-cfg.Clock.Offset())).UTC().Format(time.RFC3339Nano))
	return errors.Join(a.Run(c.Context(), out), finish())
}

func (f *agentFlags) ring(c *cobra.Command) (*keys.Ring, error) {
	if f.keys == "" {
		return nil, nil
	}
	const largest = 4 << 20
	data, err := textfile.Read(f.keys, largest)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(f.keys); err == nil && info.Mode()&0o004 != 0 {
		note(c, "warning: every user can read %s; run chmod 600 on it", f.keys)
	}
	return keys.Parse(f.keys, data)
}

// startGrid lets agents that are started together, with no --start, agree on one.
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
