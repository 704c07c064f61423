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
		Short: "Simulate a run, optionally with faults, and print the report",
		Long: `Run every task and flow in virtual time, on a software model of the eBPF switch. Every
frame queues at each port, by priority, and takes its time on each cable. Declared delays and clock
offsets are drawn at random within their bounds. The same seed gives the same run.

` + faultHelp,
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
			requests, err := parseRequests(c, flags.requests, p)
			if err != nil {
				return err
			}
			return flags.runAndReport(c, p, func(o *runObserver) (record.End, error) {
				script := run.Script{Faults: faults, Requests: requests, Rates: rates, Seed: flags.seed}
				r, err := run.Simulated(p, flags.cycles, script)
				if err != nil {
					return record.End{}, err
				}
				return sim.Run(c.Context(), sim.Config{
					Plan: p, Run: r, Apps: apps, Seed: flags.seed, Record: o.begin(r), Progress: o.advanceTo,
					Warn: func(node, message string) { note(c, "warning: %s: %s", node, message) },
				})
			})
		},
	}
	flags.add(c)
	c.Flags().Float64Var(&rates.Drop, string(fault.Drop), 0, "the probability `P` that a cable loses a frame")
	c.Flags().Float64Var(&rates.Corrupt, string(fault.Corrupt), 0,
		"the probability `P` that a cable flips a bit in a frame's message, undetected by Ethernet")
	c.Flags().Float64Var(&rates.Crash, string(fault.Crash), 0,
		"the probability `P` that a node stops permanently, in each cycle")
	c.Flags().Float64Var(&rates.Upset, string(fault.Upset), 0,
		"the probability `P` that an execution ends with a flipped bit in its state and its output")
	return c
}
