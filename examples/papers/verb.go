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

// The model checker and the simulator are verbs and not packages, so this program
// starts itself again as xtplan, with this variable set.
const asXtplan = "PAPERS_AS_XTPLAN"

func init() {
	if os.Getenv(asXtplan) != "" {
		cmd.MainWith(cmd.Apps{Jobs: []job.App{replay{}}})
	}
}

// answer is part of what `xtplan reliability --json` prints.
type answer struct {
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

func reliability(ctx context.Context, format string, args ...any) (a answer, err error) {
	err = xtplan(ctx, &a, strings.Fields("reliability --json "+fmt.Sprintf(format, args...)))
	return a, err
}

// xtplan runs a verb that prints JSON.
func xtplan(ctx context.Context, answer any, args []string, environment ...string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	command := exec.CommandContext(ctx, self, args...)
	command.Env = append(append(os.Environ(), asXtplan+"=1"), environment...)
	out, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return fmt.Errorf("xtplan %s: %w: %s", strings.Join(args, " "), err, exit.Stderr)
	} else if err != nil {
		return err
	}
	return json.Unmarshal(out, answer)
}
