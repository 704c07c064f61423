package cmd

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/planning/importer"
	"github.com/xtplan/xtplan/planner/topology"
)

// maxItemsPerNote is how many items each note lists on standard error. The comment at the
// top of the imported topology lists more.
const maxItemsPerNote = 8

func importCommand() *cobra.Command {
	var output string
	c := &cobra.Command{
		Use:   "import FILE...",
		Short: "Convert another tool's network description to a topology",
		Long: `Read WOPANet XML, GraphML, or tsnkit's two CSV files in either order, and write a
topology. The format is detected from the content. Anything that was left out or
changed is listed on standard error, and in a comment at the top of the topology.`,
		Example: `  xtplan import afdx.xml -o afdx.yaml
  xtplan import backbone.graphml
  xtplan import links.csv streams.csv -o tsn.yaml`,
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) == 0 {
				return fmt.Errorf("%s takes an XML file, or tsnkit's two CSV files; see '%[1]s --help'",
					c.CommandPath())
			}
			files, err := readImportFiles(args, output)
			if err != nil {
				return err
			}
			if info, err := os.Stat(output); err == nil && info.Mode().IsRegular() && output != "-" {
				if old, err := topology.Load(output); err == nil && len(old.Tasks) > 0 {
					return fmt.Errorf("%s has tasks, which the import would lose; remove it, or give -o another name",
						output)
				}
			}
			result, err := importer.Import(files...)
			if err != nil {
				return err
			}
			err = emit(c, output, func(w io.Writer) error {
				_, err := w.Write(result.YAML)
				return err
			})
			if err == nil {
				describeImport(c, result)
			}
			return err
		},
	}
	c.Flags().StringVarP(&output, "output", "o", "-", "write the topology to this `FILE`")
	return c
}

func readImportFiles(paths []string, output string) (files []importer.File, err error) {
	target, _ := os.Stat(output) // nil if there is nothing to overwrite
	for _, path := range paths {
		info, err := os.Stat(path)
		if err == nil && output != "-" && info.Mode().IsRegular() && os.SameFile(info, target) {
			return nil, fmt.Errorf("%s is being imported, and would be overwritten; give -o another name", output)
		}
		data, err := textfile.ReadBytes(path, importer.MaxFileBytes)
		if err != nil {
			return nil, err
		}
		files = append(files, importer.File{Name: path, Data: data})
	}
	return files, nil
}

func describeImport(c *cobra.Command, r *importer.Result) {
	t := r.Topology
	note(c, "imported %s from %s: switches %d, links %d, nodes %d, flows %d",
		t.Name, r.Format, len(t.Network.Switches), len(t.Network.Links), len(t.Nodes), len(t.Flows))
	if len(r.Notes) > 0 {
		note(c, "left out or changed:")
	}
	for _, n := range r.Notes {
		note(c, "  %s", n.Text(maxItemsPerNote))
	}
	if t.Plannable() != nil {
		note(c, "it can be drawn now, and planned once it has nodes with tasks or flows")
	}
}
