package cmd

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/ops/capture"
	"github.com/xtplan/xtplan/planner/plan"
)

func dissectorCommand() *cobra.Command {
	var output, planPath string
	c := &cobra.Command{
		Use:   "dissector",
		Short: "Print a Wireshark dissector for xtplan's frames",
		Example: "  mkdir -p ~/.local/lib/wireshark/plugins\n" +
			"  xtplan dissector -o ~/.local/lib/wireshark/plugins/xtplan.lua",
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) (err error) {
			var p *plan.Plan
			if planPath != "" {
				if p, err = plan.Load(planPath); err != nil {
					return err
				}
			}
			return emit(c, output, func(w io.Writer) error {
				fmt.Fprint(w, capture.DissectorFor(p))
				return nil
			})
		},
	}
	c.Flags().StringVarP(&output, "output", "o", "-", "write to `FILE`")
	c.Flags().StringVar(&planPath, "plan", "", "make the dissector show the channel names of this `PLAN`")
	return c
}
