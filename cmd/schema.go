package cmd

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/topologies"
)

func schemaCommand() *cobra.Command {
	var output string
	c := &cobra.Command{
		Use:   "schema",
		Short: "Print the JSON Schema with which editors complete and check a topology",
		Long: `Print the JSON Schema of a topology. Save it beside yours, and make this the first line
of the topology, for any editor that uses yaml-language-server:

  # yaml-language-server: $schema=topology.schema.json`,
		Example: "  xtplan schema -o topology.schema.json",
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("%s takes no argument; name a file to write with -o, or check a topology with "+
					"'xtplan route'", c.CommandPath())
			}
			return emit(c, output, func(w io.Writer) error {
				_, err := w.Write(topologies.Schema())
				return err
			})
		},
	}
	c.Flags().StringVarP(&output, "output", "o", "-", "write to this `FILE`")
	return c
}
