// Package cmd is xtplan's command line. A program can call Main or MainWith to get all
// of xtplan's commands together with its own apps.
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
	statusFailed      = 1 // a deadline is missed, or a proof or a run failed
	statusBadInput    = 2 // bad input, wrong usage or missing privileges
	statusInterrupted = 130
)

// Main runs the command line and exits the process. A topology's tasks can name the
// given apps as well as the built-in ones.
func Main(apps ...replica.App) { MainWith(Apps{Tasks: apps}) }

// Apps lists a program's own apps: those for replicated tasks, and those for jobs.
type Apps struct {
	Tasks []replica.App
	Jobs  []job.App
}

// MainWith is like Main, but also accepts apps for jobs.
func MainWith(apps Apps) {
	ctx := signalContext()
	root := newRoot(node.Apps{Tasks: apps.Tasks, Jobs: apps.Jobs, Programs: subprocess.Programs})
	stdout := trackStdoutErrors(root)
	err := root.ExecuteContext(ctx)
	os.Exit(exitStatus(stdout.finalError(err)))
}

func init() {
	cmdtree.NewRoot = func() *cobra.Command { return newRoot(node.Apps{}) }
}

func newRoot(apps node.Apps) *cobra.Command {
	root := &cobra.Command{
		Use:   "xtplan",
		Short: "Plan, prove and run fault-tolerant control loops on redundant Ethernet",
		Long: `Plan, prove and run fault-tolerant control loops on redundant Ethernet.

Every command that accepts a topology file also accepts the name of a shipped
topology: aircraft, capsule, retrofit or station.

The exit status is 0 on success, 1 if a check failed, and 2 for bad input, wrong
usage or missing privileges.`,
		Example: `  xtplan new capsule -o mine.yaml
  xtplan route mine.yaml -o mine.json
  xtplan sim mine.json --fault imu1:equivocate`,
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

// withAppFlag adds --app to a command that runs apps.
func withAppFlag(c *cobra.Command) *cobra.Command {
	c.Flags().Var(subprocess.Flag{}, "app",
		"use an external program as an app, as `NAME=COMMAND`; may be repeated")
	return c
}

// checkFailure marks an error as a failed check (exit status 1) rather than bad input (exit status 2).
type checkFailure struct{ error }

func (f checkFailure) Unwrap() error { return f.error }

// errAlreadyReported stands for a failure that the command's output has already
// explained, so exitStatus does not print it.
var errAlreadyReported = errors.New("failed")

var errJSONAndCSV = errors.New("--json and --csv exclude each other; give one")

// exitStatus prints err on standard error, and returns the exit status for it.
func exitStatus(err error) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(os.Stderr, "interrupted")
		return statusInterrupted
	}
	if !errors.Is(err, errAlreadyReported) {
		fmt.Fprintln(os.Stderr, err)
	}
	if errors.As(err, new(checkFailure)) {
		return statusFailed
	}
	return statusBadInput
}

// oneArg accepts exactly one argument. what describes that argument in the error message.
func oneArg(what string) cobra.PositionalArgs {
	return func(c *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one argument, %s; see '%[1]s --help'", c.CommandPath(), what)
		}
		return nil
	}
}
