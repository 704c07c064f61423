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

	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/ops/deploy"
	"github.com/xtplan/xtplan/planner/plan"
)

type deployFlags struct {
	hosts, output string
	starter       bool
}

func deployCommand() *cobra.Command {
	var flags deployFlags
	c := &cobra.Command{
		Use:   "deploy TOPO|PLAN",
		Short: "Write a wiring list, an inventory and a playbook for real hosts",
		Long: "Read the file that says on which hosts and interfaces the switches and nodes run, and write a\n" +
			"folder from which Ansible installs, loads, starts, stops and gathers. If there is no such file,\n" +
			"write one to edit. This command contacts no host.",
		Example: "  xtplan deploy capsule.yaml     # writes capsule.hosts.yaml; edit it\n" +
			"  xtplan deploy capsule.yaml     # writes capsule.deploy/\n" +
			"  cd capsule.deploy && ansible-playbook playbook.yml",
		Args: oneArg("a topology or a plan"),
		RunE: func(c *cobra.Command, args []string) error { return flags.run(c, args[0]) },
	}
	c.Flags().StringVar(&flags.hosts, "hosts", "",
		"the hosts `FILE` (default: NAME.hosts.yaml, beside the topology or plan)")
	c.Flags().StringVarP(&flags.output, "output", "o", "",
		"write this `FOLDER`, or bring it up to date (default: NAME.deploy)")
	c.Flags().BoolVar(&flags.starter, "starter", false, "only print a hosts file to start from")
	c.AddCommand(taiOffsetCommand())
	return c
}

func (f *deployFlags) run(c *cobra.Command, arg string) error {
	p, err := deployablePlan(c, arg)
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
		note(c, "Wrote %s, with a host for each switch and node. Put your hosts and interfaces in it, and run "+
			"this again.", hosts)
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
	for _, warning := range rack.Warnings() {
		note(c, "warning: %s", warning)
	}
	if err := rack.Write(folder); err != nil {
		return err
	}
	return emit(c, "-", func(w io.Writer) error {
		fmt.Fprintf(w, "Wrote %s (hosts: %d, cables to plug in: %d).\nFollow its wiring.txt, and then run this in "+
			"it: ansible-playbook playbook.yml\n",
			folder, rack.Hosts(), rack.Cables())
		return nil
	})
}

// deployablePlan holds a plan to what 'switch load' will ask of it on the hosts.
func deployablePlan(c *cobra.Command, arg string) (*plan.Plan, error) {
	topo, p, err := loadTopologyOrPlan(arg)
	if err != nil {
		return nil, err
	}
	if p == nil {
		if p, err = routeTopology(c, topo); err != nil {
			return nil, err
		}
	}
	if err := planProblems(p); err != nil {
		return nil, err
	}
	if result, err := verifyWatched(c, p); err != nil {
		return nil, err
	} else if err := result.Err(); err != nil {
		return nil, failure{fmt.Errorf("%s fails 'xtplan verify', so no switch would load it: %w", arg, err)}
	}
	return p, nil
}

// taiOffsetCommand is for xtplan-clock.service.
func taiOffsetCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "tai-offset SECONDS",
		Short:  "Set how far this host's CLOCK_TAI is ahead of UTC",
		Hidden: true,
		Args:   oneArg("a number of seconds"),
		RunE: func(_ *cobra.Command, args []string) error {
			seconds, err := strconv.ParseUint(args[0], 10, 10)
			if err != nil {
				return fmt.Errorf("%q is no TAI offset; since 2017 it has been 37", args[0])
			}
			return deploy.SetTAIOffset(int32(seconds))
		},
	}
}
