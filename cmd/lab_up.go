package cmd

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/fabric/lab"
)

func addLabNameFlag(c *cobra.Command, name *string) {
	c.Flags().StringVar(name, "name", lab.DefaultName, "the name of the `LAB`; several labs can be up at once")
}

func labUpCommand() *cobra.Command {
	var name string
	var hardwareFlags labHardwareFlags
	var flags runFlags
	c := &cobra.Command{
		Use:   "up TOPO|PLAN",
		Short: "Build a persistent lab, which stays up until 'lab down'",
		Long: `Create the namespaces, cables and switches, test them with probe frames, and exit with
the switches running. No agent or guard is started. If the same lab is already up, it
is left unchanged.`,
		Example: "  sudo xtplan lab up capsule\n  sudo xtplan lab run --fault imu1:equivocate\n" +
			"  sudo xtplan lab exec fwd@A -- xtplan switch status\n  sudo xtplan lab down",
		Args: oneArg("a topology or a plan"),
		RunE: func(c *cobra.Command, args []string) error {
			hardware, err := hardwareFlags.parse()
			if err != nil {
				return err
			}
			p, err := flags.plan(c, args[0])
			if err != nil {
				return err
			}
			if err := failIfViolated(flags.proof, "no lab was built"); err != nil {
				return err
			}
			check := loadCheck{name: args[0], consequence: "no lab was built", mode: hardware.Mode}
			if err := check.checkQueues(c, p, flags.proof); err != nil {
				return err
			}
			built, err := lab.Up(c.Context(), name, p, hardware)
			if err != nil {
				return err
			}
			return announceLab(c, name, built)
		},
	}
	addLabNameFlag(c, &name)
	hardwareFlags.add(c)
	c.Flags().StringVar(&flags.protocol, "protocol", "", "plan every task with this `PROTOCOL`")
	return c
}

func announceLab(c *cobra.Command, name string, built bool) error {
	s, err := lab.Inspect(name)
	if err != nil {
		return err
	}
	if s.Problem != "" {
		return errors.New(s.Problem)
	}
	out, flag := c.OutOrStdout(), ""
	if !built {
		fmt.Fprintf(out, "Lab %s is up already, and was left as it is.\n", name)
		return nil
	}
	if name != lab.DefaultName {
		flag = " --name " + name
	}
	fmt.Fprintf(out, "Lab %s is up: %d switches on %s and %d nodes; every cable in use delivers frames.\n",
		name, len(s.Switches), s.Mode, len(s.Nodes))
	note(c, "Next: 'xtplan lab run%s' runs every agent in it, 'lab exec' enters it, and 'lab down' removes it.", flag)
	return nil
}

func labExecCommand() *cobra.Command {
	var name string
	c := &cobra.Command{
		Use:   "exec SWITCH|NODE -- COMMAND...",
		Short: "Run a command on a switch or node of a persistent lab",
		Long: `Run a command in the network namespace of a switch or a node.

A switch has the interfaces port1, port2 and so on, and a node has planeA, planeB and
so on. If the plan has managers, a switch also has the interface guard, for
'xtplan guard --iface'.

The command gets these environment variables:
  XTPLAN_PLAN   the lab's plan file
  XTPLAN_NAME   the name of the switch or node
  XTPLAN_PORTS  its --port or --iface flags`,
		Example: "  sudo xtplan lab exec fc1 -- tcpdump -i planeA\n" +
			"  sudo xtplan lab exec fwd@A -- ip link set port5 down\n" +
			"  sudo xtplan lab exec fc1 -- sh -c 'xtplan doctor $XTPLAN_PLAN --name $XTPLAN_NAME $XTPLAN_PORTS'\n" +
			"  sudo xtplan lab exec fwd@A -- sh -c " +
			"'xtplan guard $XTPLAN_PLAN --name $XTPLAN_NAME $XTPLAN_PORTS --iface guard --state fwd-A'",
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) < 2 || c.ArgsLenAtDash() > 1 {
				return errors.New("xtplan lab exec takes a switch or a node, then --, then a command, " +
					"as in 'xtplan lab exec fc1 -- ip link'")
			}
			return lab.Exec(name, args[0], args[1:])
		},
	}
	addLabNameFlag(c, &name)
	c.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		return fmt.Errorf("%w; put -- before the command, as in 'xtplan lab exec fc1 -- ip -s link'", err)
	})
	return c
}

func labTakesNoArgs(c *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes no argument; to choose a lab, write --name %s", c.CommandPath(), args[0])
	}
	return nil
}

func labDownCommand() *cobra.Command {
	var name string
	c := &cobra.Command{
		Use:     "down",
		Example: "  sudo xtplan lab down",
		Short:   "Remove a persistent lab, and stop the processes that 'lab exec' started in it",
		Args:    labTakesNoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			wasUp, foreignProcesses, err := lab.Down(c.Context(), name)
			for _, p := range foreignProcesses {
				note(c, "warning: process %d (%s) is not known to belong to the lab, so it was left running; "+
					"its namespace remains until it exits", p.PID, p.Command)
			}
			if err != nil {
				return err
			}
			if wasUp {
				fmt.Fprintf(c.OutOrStdout(), "Lab %s is down.\n", name)
				return nil
			}
			fmt.Fprintf(c.OutOrStdout(), "No lab named %s is up.\n", name)
			names, err := lab.Names()
			if len(names) > 0 {
				note(c, "With --name, choose from %s.", strings.Join(names, ", "))
			}
			return err
		},
	}
	addLabNameFlag(c, &name)
	return c
}
