package cmd

import (
	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
)

func simCommand(apps node.Apps) *cobra.Command {
	var flags runFlags
	var rates fault.Rates
	c := &cobra.Command{
		Use:   "sim TOPO|PLAN",
		Short: "Run in virtual time, with faults, and report",
		Long: "Run every task and flow in virtual time, on a twin of the eBPF switch. Delays and clock offsets\n" +
			"are drawn up to their bounds. The same seed gives the same run.\n\n" + faultHelp,
		Example: "  xtplan sim capsule --cycles 10000 --fault imu1:equivocate --fault fwd@A:omit\n" +
			"  xtplan sim capsule --protocol nobft --fault imu1:equivocate\n" +
			"  xtplan sim capsule --drop 1e-3 --crash 1e-4",
		Args: oneArg("a topology or a plan"),
		RunE: func(c *cobra.Command, args []string) error {
			if err := rates.Check(); err != nil {
				return err
			}
			p, faults, err := flags.prepare(c, args[0], apps)
			if err != nil {
				return err
			}
			wishes, err := parseRequests(c, flags.requests, p)
			if err != nil {
				return err
			}
			return flags.observe(c, p, func(o *observer) (record.End, error) {
				script := run.Script{Faults: faults, Requests: wishes, Rates: rates, Seed: flags.seed}
				r, err := run.Simulated(p, flags.cycles, script)
				if err != nil {
					return record.End{}, err
				}
				return sim.Run(c.Context(), sim.Config{
					Plan: p, Run: r, Apps: apps, Seed: flags.seed, Record: o.begin(r), Progress: o.reach,
					Warn: func(node, message string) { note(c, "warning: %s: %s", node, message) },
				})
			})
		},
	}
	flags.add(c)
	c.Flags().Float64Var(&rates.Drop, string(fault.Drop), 0, "each cable loses each frame with probability `P`")
	c.Flags().Float64Var(&rates.Corrupt, string(fault.Corrupt), 0,
		"each cable flips a bit of each frame's message, unnoticed by Ethernet, with probability `P`")
	c.Flags().Float64Var(&rates.Crash, string(fault.Crash), 0,
		"each node stops for good with probability `P` in each cycle")
	c.Flags().Float64Var(&rates.Upset, string(fault.Upset), 0,
		"each execution ends with a flipped bit in its state and its output with probability `P`")
	return c
}
