// Package cmd is xtplan's command line.
package cmd

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/app/subprocess"
	"github.com/xtplan/xtplan/internal/ops/cmdtree"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/replica"
)

// Exit statuses.
const (
	statusFailed      = 1 // a deadline, a proof or a run
	statusBadInput    = 2 // also usage and privileges
	statusInterrupted = 130
)

// Main runs the command line and exits. A program that passes its own apps is
// a whole xtplan in which tasks can name them.
func Main(apps ...replica.App) { MainWith(Apps{Tasks: apps}) }

// Apps is the code that a program brings.
type Apps struct {
	Tasks []replica.App
	Jobs  []job.App
}

// MainWith is Main for a program that has apps for jobs as well.
func MainWith(apps Apps) {
	ctx := interruptible()
	root := newRoot(node.Apps{Tasks: apps.Tasks, Jobs: apps.Jobs, Programs: subprocess.Programs})
	out := watchOutput(root)
	os.Exit(exitStatus(out.explain(root.ExecuteContext(ctx))))
}

func init() {
	cmdtree.NewRoot = func() *cobra.Command { return newRoot(node.Apps{}) }
}

func newRoot(apps node.Apps) *cobra.Command {
	root := &cobra.Command{
		Use:   "xtplan",
		Short: "Plan, prove and run fault-tolerant control loops on redundant Ethernet",
		Long: "Plan, prove and run fault-tolerant control loops on redundant Ethernet.\n\n" +
			"Wherever a verb takes a topology, it also takes the name of a shipped one: " +
			"aircraft, capsule or station.\n" +
			"The exit status is 0 if all holds, 1 if a check failed, and 2 for bad input, usage or privileges.",
		Example: "  xtplan new capsule -o mine.yaml\n  xtplan route mine.yaml -o mine.json\n  xtplan sim " +
			"mine.json --fault imu1:equivocate",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(c *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, c.CommandPath())
	})
	root.SetVersionTemplate("xtplan {{.Version}}\n")
	addVerbs(root, apps)
	return root
}

// withAppFlag is for the verbs that run apps.
func withAppFlag(c *cobra.Command) *cobra.Command {
	c.Flags().Var(subprocess.Flag{}, "app",
		"run a program as the app that tasks name, as `NAME=COMMAND`; may be repeated")
	return c
}

// failure marks an error as a check that did not hold, rather than bad input.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// errSaid is a failure that the result on standard output has explained.
var errSaid = errors.New("failed")

func exitStatus(err error) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(os.Stderr, "interrupted")
		return statusInterrupted
	}
	if !errors.Is(err, errSaid) {
		fmt.Fprintln(os.Stderr, err)
	}
	if errors.As(err, new(failure)) {
		return statusFailed
	}
	return statusBadInput
}

// oneArg accepts exactly one argument, and says what it should have been.
func oneArg(what string) cobra.PositionalArgs {
	return func(c *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one argument, %s; see '%[1]s --help'", c.CommandPath(), what)
		}
		return nil
	}
}
