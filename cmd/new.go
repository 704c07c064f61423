package cmd

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/topologies"
)

func newCommand() *cobra.Command {
	var output string
	c := &cobra.Command{
		Use:   "new [NAME]",
		Short: "Print a shipped topology to start from",
		Long: `Print a shipped topology, with comments that explain each key. With no name, list the
shipped topologies.`,
		Example: `  xtplan new
  xtplan new capsule -o my-vehicle.yaml`,
		ValidArgs: topologies.Names(),
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) == 0 && output == "-" {
				return emit(c, "-", listTopologies)
			}
			if err := oneArg("the name of a shipped topology")(c, args); err != nil {
				return err
			}
			source, ok := topologies.Source(args[0])
			if !ok {
				return fmt.Errorf("no shipped topology is named %q%s",
					args[0], suggest.Hint(args[0], topologies.Names()))
			}
			if info, err := os.Stat(output); output != "-" && err == nil && info.Mode().IsRegular() {
				return fmt.Errorf("%s already exists; remove it, or choose another name", output)
			}
			return emit(c, output, func(w io.Writer) error {
				_, err := w.Write(source)
				return err
			})
		},
	}
	c.Flags().StringVarP(&output, "output", "o", "-", "write to this `FILE`, which must not exist")
	return c
}

// listTopologies prints each shipped topology's name, with the first line of its file as a description.
func listTopologies(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, name := range topologies.Names() {
		source, _ := topologies.Source(name)
		title, _, _ := bytes.Cut(source, []byte("\n"))
		fmt.Fprintf(table, "%s\t%s\n", name, bytes.Trim(title, "# \r"))
	}
	return table.Flush()
}
