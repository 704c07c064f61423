package cmd

import (
	"crypto/rand"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/planner/plan"
)

func keysCommand() *cobra.Command {
	var folder string
	c := &cobra.Command{
		Use:   "keys PLAN",
		Short: "Make the keys with which replicas sign, for real hosts",
		Long: "Make an Ed25519 key for each replica that signs: under sm, or igor over sm. Each file holds\n" +
			"one private key and all the public ones. Copy each to its own node only, for 'agent --keys'.\n" +
			"The simulator and the lab make their own.",
		Example: "  xtplan keys capsule.plan.json -o keys",
		Args:    oneArg("a plan"),
		RunE: func(c *cobra.Command, args []string) error {
			p, err := plan.Load(args[0])
			if err != nil {
				return err
			}
			rings, err := keys.Generate(p, rand.Reader)
			if err != nil {
				return err
			}
			if len(rings) == 0 {
				note(c, "No task of %s signs its messages, so it needs no keys.", args[0])
				return nil
			}
			if err := keys.WriteFolder(folder, rings); err != nil {
				return err
			}
			return emit(c, "-", func(w io.Writer) error {
				for _, node := range keys.Holders(p) {
					fmt.Fprintln(w, filepath.Join(folder, keys.FileName(node)))
				}
				return nil
			})
		},
	}
	c.Flags().StringVarP(&folder, "output", "o", "keys", "make this new `FOLDER` for the key files")
	return c
}
