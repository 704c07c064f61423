package main

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/results/checker"
)

//go:embed priority.yaml
var priorityTopology string

// benchPriority measures an alarm behind bulk traffic in a line-rate lab, with and without priorities.
func benchPriority(b *bench) (rows []row, err error) {
	folder, err := os.MkdirTemp("", "priority")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder) //nolint:errcheck // it is temporary
	var contenders []func() (float64, error)
	for i, queueing := range []string{"priority", "fifo"} {
		path := filepath.Join(folder, queueing+".yaml")
		text := strings.Replace(priorityTopology, "queueing: priority", "queueing: "+queueing, 1)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			return nil, err
		}
		simulated, err := b.firstFlow("sim", path)
		if err != nil {
			return nil, err
		}
		rows = append(rows, row{what: fmt.Sprintf("median of an alarm at line rate, %s (ms)", queueing)})
		var maxima []float64
		contenders = append(contenders, func() (float64, error) {
			measured, err := b.firstFlow("lab", "run", path, "--line-rate")
			maxima = append(maxima, millis(measured.Max))
			rows[i].detail = fmt.Sprintf("each run's max %.3f to %.3f; simulated median %.3f and max %.3f; bound %.3f",
				slices.Min(maxima), slices.Max(maxima),
				millis(simulated.Median), millis(simulated.Max), millis(simulated.Bound))
			return millis(measured.Median), err
		})
	}
	v, err := b.interleave((b.rounds+1)/2, contenders...)
	if err != nil {
		return nil, err
	}
	rows[0].values, rows[1].values = v[0], v[1]
	return append(rows, ratio("that median with priorities", "fifo", "< 1", "ms", v[0], v[1])), nil
}

// firstFlow runs the binary, and returns the first row of the report's flows.
func (b *bench) firstFlow(args ...string) (checker.Flow, error) {
	args = append(args, "--cycles", "500", "--json")
	out, err := exec.CommandContext(b.ctx, b.xtplan, args...).Output()
	var report struct{ Flows []checker.Flow }
	if err == nil {
		err = json.Unmarshal(out, &report)
	}
	if err != nil {
		return checker.Flow{}, fmt.Errorf("xtplan %s: %w", strings.Join(args, " "), err)
	}
	return report.Flows[0], nil
}
