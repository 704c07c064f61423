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
		Short: "Generate the replicas' signing keys for real hosts",
		Long: `Generate an Ed25519 key for each replica that signs its messages, which it does under
sm and under igor over sm. Each file has one private key and all the public keys. Copy
each file to its own node only, and pass it to 'xtplan agent --keys'.

The simulator and the lab generate their own keys.`,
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
	c.Flags().StringVarP(&folder, "output", "o", "keys", "write the key files to this new `FOLDER`")
	return c
}
