package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/fabric/lab"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
)

func labCommand(apps node.Apps) *cobra.Command {
	c := &cobra.Command{
		Use:     "lab",
		Short:   "Run on real eBPF switches, in network namespaces on this machine",
		Example: "  sudo xtplan lab run capsule --fault imu1:equivocate\n  sudo xtplan lab up capsule",
		Args:    cobra.NoArgs,
		RunE:    func(c *cobra.Command, _ []string) error { return c.Help() },
	}
	c.AddCommand(labRunCommand(apps), labUpCommand(), labExecCommand(), labStatusCommand(), labDownCommand(),
		labCheckCommand(), labNodeCommand(apps))
	return c
}

func labCheckCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "check",
		Short:   "Check whether the lab can run on this machine",
		Example: "  sudo xtplan lab check",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if err := lab.Available(); err != nil {
				return err
			}
			fmt.Fprintln(c.OutOrStdout(), "The lab has the privileges that it needs.")
			return nil
		},
	}
}

// labNodeCommand is the hidden command that the lab starts in each node's namespace.
func labNodeCommand(apps node.Apps) *cobra.Command {
	return &cobra.Command{
		Use:    "node",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE:   func(c *cobra.Command, _ []string) error { return lab.Serve(c.Context(), apps) },
	}
}

// labNodeCommandLine returns the command line that runs labNodeCommand in this executable.
func labNodeCommandLine() ([]string, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, fmt.Errorf("find this executable to start it for each node: %w", err)
	}
	return []string{self, "lab", "node"}, nil
}

// labHardwareFlags are the flags of 'lab run' and 'lab up' that say how a lab is built.
type labHardwareFlags struct {
	mode     string
	lineRate bool
}

func (f *labHardwareFlags) add(c *cobra.Command) {
	c.Flags().StringVar(&f.mode, "mode", "",
		"the switches' attach `MODE`: xdp or tc (default: tc for priorities or --line-rate, else xdp if possible)")
	c.Flags().BoolVar(&f.lineRate, "line-rate", false,
		"run the cables at their planned rates, with their planned queues")
}

func (f *labHardwareFlags) parse() (h lab.Hardware, err error) {
	if h.Mode, err = dataplane.ParseMode(f.mode); err != nil {
		return h, fmt.Errorf("--mode: %w", err)
	}
	h.LineRate = f.lineRate
	if err := h.Check(); err != nil {
		return h, fmt.Errorf("--line-rate: %w", err)
	}
	return h, nil
}

type labFlags struct {
	runFlags
	hardware                 labHardwareFlags
	name, sendDelay, capture string
	maxStretch               int
}

func labRunCommand(apps node.Apps) *cobra.Command {
	var flags labFlags
	c := &cobra.Command{
		Use:   "run [TOPO|PLAN]",
		Short: "Run all nodes in a temporary or a persistent lab, and print the report",
		Long: `Create a network namespace for each switch and node, load the eBPF switches, run an
agent for each node, and print the report. This needs root. The lab is removed
afterwards. With no argument, run in the persistent lab that 'xtplan lab up' built,
and leave it up.

One machine cannot meet a flight computer's timing. So the lab first measures the
send delay that this machine can meet, and recomputes the timeline for that delay.
Under derived timing, it does the same for the delay of a hop.
Its cables have no rate unless --line-rate gives them the planned one, so that frames queue.
A plan whose timing is violated is run, but the exit status is then 1.

` + faultHelp,
		Example: "  sudo xtplan lab run capsule --fault imu1:equivocate --fault fc2:lie --fault fwd@A:omit",
		Args:    cobra.MaximumNArgs(1),
		RunE:    func(c *cobra.Command, args []string) error { return flags.run(c, args, apps) },
	}
	flags.add(c)
	c.Flags().StringVar(&flags.name, "name", lab.DefaultName, "with no argument, the persistent `LAB` to run in")
	flags.hardware.add(c)
	c.Flags().StringVar(&flags.sendDelay, "send-delay", "",
		"use this `DURATION` as send_delay, instead of measuring it")
	c.Flags().IntVar(&flags.maxStretch, "max-stretch", 4,
		"lengthen the periods by a factor of at most `N`, to fit the measured send delay")
	c.Flags().StringVar(&flags.capture, "capture", "",
		"capture every frame at the nodes' and switches' ports in `FILE`, as pcapng")
	return c
}

// inputPath returns the topology or plan to run: the argument, or else the persistent lab's plan file.
func (f *labFlags) inputPath(c *cobra.Command, args []string) (string, error) {
	if len(args) == 1 {
		if c.Flags().Changed("name") {
			return "", fmt.Errorf("a persistent lab runs its own plan; leave out either %s or --name", args[0])
		}
		return args[0], nil
	}
	path, err := lab.PlanFile(f.name)
	if err != nil {
		return "", fmt.Errorf("without a topology or plan, xtplan lab run needs a persistent lab: %w", err)
	}
	for _, flag := range []string{"mode", "protocol", "no-stamps"} {
		if c.Flags().Changed(flag) {
			return "", fmt.Errorf("--%s would change the switches of a persistent lab; "+
				"give a topology or a plan to run in a temporary lab", flag)
		}
	}
	return path, nil
}

func (f *labFlags) run(c *cobra.Command, args []string, apps node.Apps) error {
	arg, err := f.inputPath(c, args)
	if err != nil {
		return err
	}
	cfg := lab.Config{Cycles: f.cycles, Seed: f.seed, MaxStretch: f.maxStretch, Log: c.ErrOrStderr(),
		Note: func(format string, args ...any) { note(c, format, args...) }}
	hardware, err := f.hardware.parse()
	if err != nil {
		return err
	}
	cfg.Mode, cfg.LineRate = hardware.Mode, hardware.LineRate
	if f.sendDelay != "" {
		if cfg.SendDelay, err = units.ParseDuration(f.sendDelay); err != nil {
			return fmt.Errorf("--send-delay: %w", err)
		}
	}
	if f.maxStretch < 1 || f.maxStretch > 1000 {
		return fmt.Errorf("--max-stretch must be from 1 to 1000, not %d", f.maxStretch)
	}
	if f.capture == "-" {
		return errors.New("--capture -: standard output is used for the report; name a file")
	}
	if f.capture != "" && (filepath.Clean(f.capture) == filepath.Clean(f.record) || sameFile(f.capture, f.record)) {
		return fmt.Errorf("--record and --capture both name %s; give each its own file", f.capture)
	}
	if cfg.Plan, cfg.Faults, err = f.prepare(c, arg, apps); err != nil {
		return err
	}
	if cfg.Requests, err = parseRequests(c, f.requests, cfg.Plan); err != nil {
		return err
	}
	if cfg.Command, err = labNodeCommandLine(); err != nil {
		return err
	}
	check := loadCheck{name: arg, consequence: "nothing was run", mode: cfg.Mode}
	if len(args) == 0 {
		status, _ := lab.Inspect(f.name) // the run reports a lab that cannot be opened
		check.mode = status.Mode
	}
	if err := check.checkQueues(c, cfg.Plan, f.proof); err != nil {
		return err
	}
	err = f.runAndReport(c, cfg.Plan, func(o *runObserver) (end record.End, err error) {
		cfg.Begin, cfg.Progress = o.begin, o.advanceTo
		err = o.withFile(f.capture, func(capture io.Writer) (err error) {
			cfg.Capture = capture
			if len(args) == 0 {
				end, err = lab.RunIn(c.Context(), f.name, cfg)
			} else {
				end, err = lab.Run(c.Context(), cfg)
			}
			return err
		})
		return end, err
	})
	return cmp.Or(err,
		failIfViolated(f.proof, "this run proves nothing: the lab's cables are faster than the topology's"))
}
