package cmd

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/fabric/lab"
)

func addLabName(c *cobra.Command, name *string) {
	c.Flags().StringVar(name, "name", lab.DefaultName, "which `LAB`, if several are to stand at once")
}

func labUpCommand() *cobra.Command {
	var name, modeText string
	var flags runFlags
	c := &cobra.Command{
		Use:   "up TOPO|PLAN",
		Short: "Build a lab that stays",
		Long: "Build the namespaces, cables and switches, probe them, and exit with the switches running.\n" +
			"No agent or guard runs yet. If the same lab is up already, it is left as it is.",
		Example: "  sudo xtplan lab up capsule\n  sudo xtplan lab run --fault imu1:equivocate\n" +
			"  sudo xtplan lab exec fwd@A -- xtplan switch status\n  sudo xtplan lab down",
		Args: oneArg("a topology or a plan"),
		RunE: func(c *cobra.Command, args []string) error {
			mode, err := dataplane.ParseMode(modeText)
			if err != nil {
				return fmt.Errorf("--mode: %w", err)
			}
			p, err := flags.plan(c, args[0])
			if err != nil {
				return err
			}
			built, err := lab.Up(c.Context(), name, p, mode)
			if err != nil {
				return err
			}
			return announceLab(c, name, built)
		},
	}
	addLabName(c, &name)
	c.Flags().StringVar(&modeText, "mode", "", "the `MODE`: xdp or tc (default: xdp where the kernel has it)")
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
	fmt.Fprintf(out, "Lab %s is up: %d switches on %s and %d nodes; every cable in use delivers.\n",
		name, len(s.Switches), s.Mode, len(s.Nodes))
	note(c, "Next: 'xtplan lab run%s' runs every agent in it, 'lab exec' enters it, and 'lab down' removes it.", flag)
	return nil
}

func labExecCommand() *cobra.Command {
	var name string
	c := &cobra.Command{
		Use:   "exec SWITCH|NODE -- COMMAND...",
		Short: "Run a command on a switch or node of a standing lab",
		Long: "Run a command in the network namespace of a switch or a node. A switch has the interfaces port1,\n" +
			"port2 and so on, and a node planeA, planeB and so on. The command finds the lab's plan in\n" +
			"$XTPLAN_PLAN, its host in $XTPLAN_NAME, and that host's --port or --iface flags in $XTPLAN_PORTS.\n" +
			"With managers, a switch also has the interface guard, for 'xtplan guard --iface'.",
		Example: "  sudo xtplan lab exec fc1 -- tcpdump -i planeA\n  sudo xtplan lab exec fwd@A -- ip link set " +
			"port5 down\n" +
			"  sudo xtplan lab exec fc1 -- sh -c 'xtplan doctor $XTPLAN_PLAN --name $XTPLAN_NAME $XTPLAN_PORTS'\n" +
			"  sudo xtplan lab exec fwd@A -- sh -c 'xtplan guard $XTPLAN_PLAN --name $XTPLAN_NAME $XTPLAN_PORTS " +
			"--iface guard --state fwd-A'",
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) < 2 || c.ArgsLenAtDash() > 1 {
				return errors.New("xtplan lab exec takes a switch or a node, then --, then a command, as in 'xtplan " +
					"lab exec fc1 -- ip link'")
			}
			return lab.Exec(name, args[0], args[1:])
		},
	}
	addLabName(c, &name)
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
		Short:   "Remove a standing lab, and end what 'lab exec' started in it",
		Args:    labTakesNoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			stood, strangers, err := lab.Down(c.Context(), name)
			for _, p := range strangers {
				note(c, "warning: process %d (%s) is not known to be the lab's, so it runs on, and its namespace "+
					"lasts until it ends", p.PID, p.Command)
			}
			if err != nil {
				return err
			}
			if stood {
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
	addLabName(c, &name)
	return c
}
