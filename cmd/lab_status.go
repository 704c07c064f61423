package cmd

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/fabric/lab"
)

func labStatusCommand() *cobra.Command {
	var name string
	var asJSON bool
	c := &cobra.Command{
		Use:     "status",
		Example: "  sudo xtplan lab status",
		Short:   "Show the persistent labs: their ports, counters, processes and problems",
		Args:    labTakesNoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			names, err := lab.Names()
			if err != nil {
				return err
			}
			if name != "" {
				names = []string{name}
			}
			all := make([]lab.Status, len(names))
			for i := range names {
				if all[i], err = lab.Inspect(names[i]); err != nil {
					return err
				}
			}
			if asJSON {
				return emitJSON(c, map[string]any{"labs": all})
			}
			return emit(c, "-", func(w io.Writer) error { return printLabs(w, all) })
		},
	}
	c.Flags().StringVar(&name, "name", "", "show only this `LAB`")
	c.Flags().BoolVar(&asJSON, "json", false, "print the status as JSON")
	return c
}

func printLabs(out io.Writer, all []lab.Status) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if len(all) == 0 {
		fmt.Fprintln(w, "No lab is up.")
	}
	for i, s := range all {
		if i > 0 {
			fmt.Fprintln(w)
		}
		if s.Problem != "" {
			fmt.Fprintln(w, s.Problem)
			continue
		}
		hardware := string(s.Mode)
		if s.LineRate {
			hardware += ", at line rate"
		}
		fmt.Fprintf(w, "Lab %s: %s on %s, from %s\n\nSWITCH\tFORWARDED\tSTATE\tPORTS\n",
			s.Name, s.Topology, hardware, s.Plan)
		for _, h := range s.Switches {
			forwarded := "-"
			if h.Totals != nil {
				forwarded = fmt.Sprint(h.Totals.Forwarded)
			}
			fmt.Fprintf(w, "%s\t%s\t%s\n", h.Name, forwarded, labHostCells(h))
		}
		fmt.Fprint(w, "\nNODE\tSTATE\tPORTS\n")
		for _, h := range s.Nodes {
			fmt.Fprintf(w, "%s\t%s\n", h.Name, labHostCells(h))
		}
	}
	return w.Flush()
}

func labHostCells(h lab.Host) string {
	state := cmp.Or(strings.Join(h.Problems, "; "), "up")
	for _, p := range h.Processes {
		state += fmt.Sprintf("; runs %s (%d)", p.Command, p.PID)
	}
	var ports []string
	for _, p := range h.Ports {
		ports = append(ports, p.Interface+"="+p.Peer)
	}
	return state + "\t" + strings.Join(ports, " ")
}
