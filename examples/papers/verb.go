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
)

// The model checker is offered as a verb and not as a package, so this program
// starts itself again as xtplan, with this variable set.
const asXtplan = "PAPERS_AS_XTPLAN"

func init() {
	if os.Getenv(asXtplan) != "" {
		cmd.Main()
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
	self, err := os.Executable()
	if err != nil {
		return a, err
	}
	line := "reliability --json " + fmt.Sprintf(format, args...)
	command := exec.CommandContext(ctx, self, strings.Fields(line)...)
	command.Env = append(os.Environ(), asXtplan+"=1")
	out, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return a, fmt.Errorf("xtplan %s: %w: %s", line, err, exit.Stderr)
	} else if err != nil {
		return a, err
	}
	err = json.Unmarshal(out, &a)
	return a, err
}
