package cmd

import (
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
		&cobra.Command{
			Use:     "check",
			Short:   "Say whether the lab can run here",
			Example: "  sudo xtplan lab check",
			Args:    cobra.NoArgs,
			RunE: func(c *cobra.Command, _ []string) error {
				if err := lab.Available(); err != nil {
					return err
				}
				fmt.Fprintln(c.OutOrStdout(), "The lab has the privileges that it needs.")
				return nil
			},
		}, &cobra.Command{
			Use:    "node",
			Hidden: true,
			Args:   cobra.NoArgs,
			RunE:   func(c *cobra.Command, _ []string) error { return lab.Serve(c.Context(), apps) },
		})
	return c
}

type labFlags struct {
	runFlags
	name, mode, sendDelay, capture string
	maxStretch                     int
}

func labRunCommand(apps node.Apps) *cobra.Command {
	var flags labFlags
	c := &cobra.Command{
		Use:   "run [TOPO|PLAN]",
		Short: "Run every agent and report, in a lab built for that or in one that stands",
		Long: "Give each switch and node a network namespace, load the eBPF switches, run an agent for\n" +
			"each node, and report. It needs root, and leaves nothing behind. With no argument, run in\n" +
			"the lab that 'xtplan lab up' built, and leave that standing.\n\n" +
			"One machine cannot keep a flight computer's timing, so the lab measures the send delay\n" +
			"that it can keep, and lays the timeline out again for that.\n\n" + faultHelp,
		Example: "  sudo xtplan lab run capsule --fault imu1:equivocate --fault fc2:lie --fault fwd@A:omit",
		Args:    cobra.MaximumNArgs(1),
		RunE:    func(c *cobra.Command, args []string) error { return flags.run(c, args, apps) },
	}
	flags.add(c)
	c.Flags().StringVar(&flags.name, "name", lab.DefaultName, "with no argument, the standing `LAB` to run in")
	c.Flags().StringVar(&flags.mode, "mode", "", "the `MODE`: xdp or tc (default: xdp where the kernel has it)")
	c.Flags().StringVar(&flags.sendDelay, "send-delay", "", "use this `DURATION` for send_delay, and measure none")
	c.Flags().IntVar(&flags.maxStretch, "max-stretch", 4,
		"make the periods at most `N` times as long, to fit a measured send delay")
	c.Flags().StringVar(&flags.capture, "capture", "",
		"write every frame at the nodes' and switches' ports to `FILE`, as pcapng")
	return c
}

// source gives what to run: the argument, or else the plan of the standing lab.
func (f *labFlags) source(c *cobra.Command, args []string) (string, error) {
	if len(args) == 1 {
		if c.Flags().Changed("name") {
			return "", fmt.Errorf("a standing lab runs its own plan; leave out either %s or --name", args[0])
		}
		return args[0], nil
	}
	path, err := lab.PlanFile(f.name)
	if err != nil {
		return "", fmt.Errorf("with no topology or plan as its argument, xtplan lab run needs a standing lab: %w", err)
	}
	for _, flag := range []string{"mode", "protocol", "no-stamps"} {
		if c.Flags().Changed(flag) {
			return "", fmt.Errorf("--%s would change the switches of a standing lab; "+
				"give a topology or a plan, to run in a lab of its own", flag)
		}
	}
	return path, nil
}

func (f *labFlags) run(c *cobra.Command, args []string, apps node.Apps) error {
	arg, err := f.source(c, args)
	if err != nil {
		return err
	}
	cfg := lab.Config{Cycles: f.cycles, Seed: f.seed, MaxStretch: f.maxStretch, Log: c.ErrOrStderr(),
		Note: func(format string, args ...any) { note(c, format, args...) }}
	if cfg.Mode, err = dataplane.ParseMode(f.mode); err != nil {
		return fmt.Errorf("--mode: %w", err)
	}
	if f.sendDelay != "" {
		if cfg.SendDelay, err = units.ParseDuration(f.sendDelay); err != nil {
			return fmt.Errorf("--send-delay: %w", err)
		}
	}
	if f.maxStretch < 1 || f.maxStretch > 1000 {
		return fmt.Errorf("--max-stretch must be from 1 to 1000, not %d", f.maxStretch)
	}
	if f.capture == "-" {
		return errors.New("--capture -: standard output has the report; name a file")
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
	self, err := os.Executable()
	if err != nil {
		return fmt.Errorf("find this program, to start it for each node: %w", err)
	}
	cfg.Command = []string{self, "lab", "node"}
	return f.observe(c, cfg.Plan, func(o *observer) (end record.End, err error) {
		cfg.Begin, cfg.Progress = o.begin, o.reach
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
}
