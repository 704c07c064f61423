package cmd

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/ops/doctor"
	"github.com/xtplan/xtplan/planner/plan"
)

type doctorFlags struct {
	name, wait, ptp4l string
	ports, interfaces []string
	json              bool
}

const maxDoctorWait = time.Hour

func doctorCommand() *cobra.Command {
	var flags doctorFlags
	c := &cobra.Command{
		Use:   "doctor [PLAN] [--name NAME] [--port NUMBER=INTERFACE... | --iface PLANE=INTERFACE...]",
		Short: "Check this host for problems that would break a run, and suggest fixes",
		Long: `Check the kernel, privileges, ports, clock and wake-up latency of this host.

With a plan and a name, also check the cabling. For that, run doctor on the neighbouring
hosts at the same time, so that they can exchange probe frames.

The command changes nothing. The exit status is 1 if a problem would break a run.`,
		Example: "  xtplan doctor\n" +
			"  sudo xtplan doctor capsule.plan.json --name service@A --port 1=eth1 --port 2=eth2 --port 3=eth3\n" +
			"  sudo xtplan doctor capsule.plan.json --name star3 --iface A=eth0 --iface B=eth1 --wait 60s",
		Args: cobra.MaximumNArgs(1),
		RunE: flags.run,
	}
	c.Flags().StringVar(&flags.name, "name", "",
		"the `SWITCH` or node that this host runs (default: the loaded switch)")
	c.Flags().StringArrayVar(&flags.ports, "port", nil,
		"a switch's port, as `NUMBER=INTERFACE` (default: those of the loaded switch)")
	c.Flags().StringArrayVar(&flags.interfaces, "iface", nil, "a node's port, as `PLANE=INTERFACE`")
	c.Flags().StringVar(&flags.wait, "wait", "5s",
		"wait at most this `DURATION` for the neighbours' probes; 0s sends no probes")
	c.Flags().StringVar(&flags.ptp4l, "ptp4l", "",
		"ask the ptp4l with this configuration `FILE` about the clock (default: a deployment's)")
	c.Flags().BoolVar(&flags.json, "json", false, "print the findings as JSON")
	return c
}

func (f *doctorFlags) run(c *cobra.Command, args []string) (err error) {
	cfg := doctor.Config{Name: f.name, PTPConfig: f.ptp4l}
	if _, err := os.Stat(f.ptp4l); f.ptp4l != "" && err != nil {
		return fmt.Errorf("--ptp4l: %w", err)
	}
	if cfg.Wait, err = units.ParseDuration(f.wait); err != nil {
		return fmt.Errorf("--wait: %w", err)
	}
	if cfg.Wait > maxDoctorWait {
		return fmt.Errorf("--wait can be at most %.0fs, not %s", maxDoctorWait.Seconds(), f.wait)
	}
	if cfg.Interfaces, err = interfacesByPort(f.ports, f.interfaces); err != nil {
		return err
	}
	if len(args) == 1 {
		cfg.PlanFile = args[0]
		if cfg.Plan, err = plan.Load(args[0]); err != nil {
			return err
		}
	} else if f.name != "" {
		return errors.New("--name needs the plan that has that name; give it as the argument")
	}
	report, err := doctor.Examine(c.Context(), cfg)
	if err != nil {
		return err
	}
	if f.json {
		err = emitJSON(c, report)
	} else {
		err = emit(c, "-", func(w io.Writer) error {
			printFindings(w, report)
			return nil
		})
	}
	if err == nil && report.Count(doctor.Failure) > 0 {
		return checkFailure{errAlreadyReported}
	}
	return err
}

// interfacesByPort parses --port or --iface. The keys are a switch's port numbers or a node's plane letters.
func interfacesByPort(ports, planes []string) (map[string]string, error) {
	if len(ports) > 0 && len(planes) > 0 {
		return nil, errors.New("--port is for a switch and --iface for a node; run one command for each")
	}
	flag := "--iface"
	form := "PLANE=INTERFACE, such as A=eth0"
	given := planes
	if len(ports) > 0 {
		flag = "--port"
		form = "NUMBER=INTERFACE, such as 1=eth1"
		given = ports
	}
	interfaces := map[string]string{}
	for _, text := range given {
		port, name, _ := strings.Cut(text, "=")
		port = strings.ToUpper(port)
		number, err := strconv.Atoi(port)
		isNumber := err == nil
		if isNumber {
			port = strconv.Itoa(number)
		}
		switch {
		case port == "" || name == "" || isNumber != (flag == "--port"):
			return nil, fmt.Errorf("%s %s: write %s", flag, text, form)
		case interfaces[port] != "":
			return nil, fmt.Errorf("%s %s: %s already has %s", flag, text, port, interfaces[port])
		}
		interfaces[port] = name
	}
	return interfaces, nil
}

func printFindings(w io.Writer, r *doctor.Report) {
	for _, f := range r.Findings {
		level := string(f.Level)
		if f.Level == doctor.Failure {
			level = "FAIL"
		}
		fmt.Fprintf(w, "%-8s %-11s %s\n", level, f.Check, f.Message)
		if f.Remedy != "" {
			fmt.Fprintf(w, "%20s remedy: %s\n", "", f.Remedy)
		}
	}
	who := r.Host
	if r.Name != "" {
		who = r.Name + " on " + r.Host
	}
	fmt.Fprintf(w, "\n%s: %s (failures: %d, warnings: %d, unknown: %d)\n",
		who, r.Verdict, r.Count(doctor.Failure), r.Count(doctor.Warning), r.Count(doctor.Unknown))
}
