package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/xtplan/xtplan/cmd"
	"github.com/xtplan/xtplan/job"
)

// The model checker and the simulator are available only as commands, not as public packages.
// So this program starts itself again with this environment variable set, and then acts as xtplan.
const asXtplanEnvVar = "PAPERS_AS_XTPLAN"

func init() {
	if os.Getenv(asXtplanEnvVar) != "" {
		cmd.MainWith(cmd.Apps{Jobs: []job.App{replay{}}})
	}
}

// reliabilityReport is part of the output of `xtplan reliability --json`.
type reliabilityReport struct {
	Failure           struct{ Low, High float64 }
	Open              float64
	Executions, Steps int
	End               string
	Causes            []struct{ Name string }
	Cost              struct {
		Sent    float64 `json:"values_sent"`
		Stored  float64 `json:"values_stored"`
		Foreign float64 `json:"foreign_values"`
	}
}

func runReliability(ctx context.Context, format string, args ...any) (a reliabilityReport, err error) {
	err = runXtplan(ctx, &a, strings.Fields("reliability --json "+fmt.Sprintf(format, args...)))
	return a, err
}

// runXtplan runs an xtplan command, and decodes its JSON output into output.
func runXtplan(ctx context.Context, output any, args []string, environment ...string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	command := exec.CommandContext(ctx, self, args...)
	command.Env = append(append(os.Environ(), asXtplanEnvVar+"=1"), environment...)
	out, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return fmt.Errorf("xtplan %s: %w: %s", strings.Join(args, " "), err, exit.Stderr)
	} else if err != nil {
		return err
	}
	return json.Unmarshal(out, output)
}
