package cmd

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/input/units"
)

func switchStatusCommand() *cobra.Command {
	var name string
	var asJSON bool
	c := &cobra.Command{
		Use:     "status",
		Short:   "Show a running switch's ports, and its counters for each verdict and rule",
		Example: "  xtplan switch status --name fwd@A --json",
		Args:    switchTakesNoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			return withSwitches(name, func(found []*dataplane.Switch) error {
				if name != "" && len(found) == 0 {
					return fmt.Errorf("--name %s: %s", name, noSwitchMessage)
				}
				return showSwitches(c, found, asJSON)
			})
		},
	}
	c.Flags().StringVar(&name, "name", "", "show only this `SWITCH`")
	c.Flags().BoolVar(&asJSON, "json", false, "print the status as JSON")
	return c
}

func showSwitches(c *cobra.Command, found []*dataplane.Switch, asJSON bool) (err error) {
	all := make([]dataplane.Status, len(found))
	for i, s := range found {
		if all[i], err = s.Status(); err != nil {
			return err
		}
	}
	if asJSON {
		return emitJSON(c, map[string]any{"switches": all})
	}
	return emit(c, "-", func(w io.Writer) error {
		if len(all) == 0 {
			fmt.Fprintln(w, noSwitchMessage)
		}
		table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		for i, status := range all {
			if i > 0 {
				fmt.Fprintln(table)
			}
			printSwitchStatus(table, status)
		}
		return table.Flush()
	})
}

func printSwitchStatus(w io.Writer, s dataplane.Status) {
	fmt.Fprintf(w, "%s, mode %s\n", s.Name, s.Mode)
	if s.Outdated {
		fmt.Fprintln(w, "An earlier version of xtplan loaded it. 'xtplan switch load' or 'xtplan guard' upgrades it.")
	}
	fmt.Fprint(w, "\nport\tinterface\tstate\n")
	for _, p := range s.Ports {
		fmt.Fprintf(w, "%d\t%s\t%s\n", p.Port, cmp.Or(p.Interface, "-"), cmp.Or(p.Problem, "up"))
	}
	t := s.Totals
	fmt.Fprint(w, "\nforwarded\tnot a vl\tno rule\tbad type\tbad length\tover rate\tduplicate\t"+
		"outside window\tover count\tstale\n")
	fmt.Fprintf(w, "%d\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t%d\n", t.Forwarded, t.NotVL, t.NoRule, t.BadType,
		t.BadLength, t.OverRate, t.Duplicates, t.OutsideWindow, t.OverCount, t.Stale)
	fmt.Fprint(w, "\nin\tvl\tout\tforwarded\tover rate\tmalformed\tduplicate\n")
	for _, r := range s.Rules {
		out := strings.ReplaceAll(strings.Trim(fmt.Sprint(r.Out), "[]"), " ", ",")
		fmt.Fprintf(w, "%d\t%d\t%s\t%d\t%d\t%d\t%d\n",
			r.In, r.VL, cmp.Or(out, "-"), r.Forwarded, r.OverRate, r.Malformed, r.Duplicates)
	}
	printGates(w, s.Rules)
	printAgeLimits(w, s.Rules)
}

func printGates(w io.Writer, rules []dataplane.RuleCount) {
	heading := "\nin\tvl\tgate opens\tcloses\tevery\tframes\toutside window\tover count\n"
	for _, r := range rules {
		if g := r.Gate; g.Frames > 0 {
			fmt.Fprintf(w, "%s%d\t%d\t%s\t%s\t%s\t%d\t%d\t%d\n", heading, r.In, r.VL,
				units.Duration(g.From), units.Duration(g.To), units.Duration(g.Period), g.Frames,
				r.OutsideWindow, r.OverCount)
			heading = ""
		}
	}
}

func printAgeLimits(w io.Writer, rules []dataplane.RuleCount) {
	heading := "\nin\tvl\tmax age\tstale\n"
	for _, r := range rules {
		if r.MaxAge > 0 {
			fmt.Fprintf(w, "%s%d\t%d\t%s\t%d\n", heading, r.In, r.VL, units.Duration(r.MaxAge), r.Stale)
			heading = ""
		}
	}
}
