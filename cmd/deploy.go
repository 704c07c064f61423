package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/ops/deploy"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

type deployFlags struct {
	hosts, output   string
	starter, strict bool
}

func deployCommand() *cobra.Command {
	var flags deployFlags
	c := &cobra.Command{
		Use:   "deploy TOPO|PLAN",
		Short: "Write a wiring list, an inventory and a playbook for real hosts",
		Long: `Read the hosts file, which assigns each switch and node to a host and its interfaces.
Write a folder with a wiring list and an Ansible playbook that installs xtplan, loads
the switches, starts and stops the agents, and collects their records.

If there is no hosts file yet, write a template to edit. This command contacts no host.
It refuses a plan that 'xtplan switch load' would refuse, such as one whose timing is violated.`,
		Example: "  xtplan deploy capsule.yaml     # writes capsule.hosts.yaml; edit it\n" +
			"  xtplan deploy capsule.yaml     # writes capsule.deploy/\n" +
			"  cd capsule.deploy && ansible-playbook playbook.yml",
		Args: oneArg("a topology or a plan"),
		RunE: func(c *cobra.Command, args []string) error { return flags.run(c, args[0]) },
	}
	c.Flags().StringVar(&flags.hosts, "hosts", "",
		"the hosts `FILE` (default: NAME.hosts.yaml, beside the topology or plan)")
	c.Flags().StringVarP(&flags.output, "output", "o", "",
		"create or update this `FOLDER` (default: NAME.deploy)")
	c.Flags().BoolVar(&flags.starter, "starter", false, "only print a template for the hosts file")
	c.Flags().BoolVar(&flags.strict, "strict", false, strictLoadHelp)
	c.AddCommand(portsCommand(), taiOffsetCommand())
	return c
}

func (f *deployFlags) run(c *cobra.Command, arg string) error {
	p, proof, err := f.deployablePlan(c, arg)
	if err != nil {
		return err
	}
	starter := func(w io.Writer) error { return deploy.Starter(w, p) }
	if f.starter {
		return emit(c, "-", starter)
	}
	stem := strings.TrimSuffix(strings.TrimSuffix(arg, filepath.Ext(arg)), ".plan")
	hosts := cmp.Or(f.hosts, stem+".hosts.yaml")
	folder := cmp.Or(f.output, filepath.Base(stem)+".deploy")
	if _, err := os.Stat(hosts); f.hosts == "" && errors.Is(err, fs.ErrNotExist) {
		if err := emit(c, hosts, starter); err != nil {
			return err
		}
		note(c, "Wrote %s, with a host for each switch and node. "+
			"Put your hosts and interfaces in it, and run this again.", hosts)
		return nil
	}
	data, err := textfile.Read(hosts, deploy.MaxFileBytes)
	if err != nil {
		return err
	}
	rack, err := deploy.Parse(hosts, data, p)
	if err != nil {
		return err
	}
	if rack.ForcesXDP() && wire.NeedsPriorityQueues(p.Topology) {
		check := loadCheck{name: arg, consequence: "it was not deployed with mode: xdp", mode: dataplane.XDP}
		if err := check.checkQueues(c, p, proof); err != nil {
			return err
		}
	}
	for _, warning := range rack.Warnings() {
		note(c, "warning: %s", warning)
	}
	if caveat := rack.ClockCaveat(); caveat != "" {
		note(c, "note: %s", caveat)
	}
	if err := rack.Write(folder); err != nil {
		return err
	}
	return emit(c, "-", func(w io.Writer) error {
		fmt.Fprintf(w, "Wrote %s (hosts: %d, cables to plug in: %d).\n", folder, rack.Hosts(), rack.Cables())
		fmt.Fprintln(w, "Follow its wiring.txt, and then run this in it: ansible-playbook playbook.yml")
		return nil
	})
}

// deployablePlan loads or makes a plan, and applies the checks that 'switch load' will apply on the hosts.
func (f *deployFlags) deployablePlan(c *cobra.Command, arg string) (p *plan.Plan, proof verify.Result, err error) {
	topo, p, err := loadTopologyOrPlan(arg)
	if err != nil {
		return nil, proof, err
	}
	if p == nil {
		p, proof, err = routeAndVerify(c, topo, planner.DefaultStepLimit)
	} else {
		proof, err = verifyWithProgress(c, p)
	}
	if err != nil {
		return nil, proof, err
	}
	if err := planProblems(p); err != nil {
		warnAboutTiming(c, proof)
		return nil, proof, err
	}
	return p, proof, loadCheck{name: arg, consequence: "it was not deployed", strict: f.strict}.run(c, p, proof)
}

// taiOffsetCommand is the hidden command that xtplan-clock.service runs on each host.
func taiOffsetCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "tai-offset SECONDS",
		Short:  "Set how far this host's CLOCK_TAI is ahead of UTC",
		Hidden: true,
		Args:   oneArg("a number of seconds"),
		RunE: func(_ *cobra.Command, args []string) error {
			seconds, err := strconv.ParseUint(args[0], 10, 10)
			if err != nil {
				return fmt.Errorf("%q is not a TAI offset in seconds; since 2017 the offset has been 37", args[0])
			}
			return deploy.SetTAIOffset(int32(seconds))
		},
	}
}
