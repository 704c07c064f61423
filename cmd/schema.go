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
		Short: "Print the topology's JSON Schema, for completion and checks in editors",
		Long: `Print the JSON Schema of topology files. To use it in an editor with yaml-language-server,
save it next to your topology and make this the topology's first line:

  # yaml-language-server: $schema=topology.schema.json`,
		Example: "  xtplan schema -o topology.schema.json",
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("%s takes no argument; name a file to write with -o, "+
					"or check a topology with 'xtplan route'", c.CommandPath())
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
