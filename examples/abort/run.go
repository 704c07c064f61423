package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

// A track is the pitch error in degrees, by cycle.
type track []float64

func (t track) worst() float64 { return max(slices.Max(t), -slices.Min(t)) }

func (t track) rms() float64 {
	var squares float64
	for _, degrees := range t {
		squares += degrees * degrees
	}
	return math.Sqrt(squares / float64(len(t)))
}

// An outcome is what happened in one flight. Its exported fields come from the task in xtplan's report.
type outcome struct {
	Disagreements int
	Wrong         int                         `json:"wrong_outputs"`
	Missed        int                         `json:"missed_outputs"`
	Late          int                         `json:"late_cycles"`
	Bound         time.Duration               `json:"bound_ns"`
	Latency       struct{ P50 time.Duration } `json:"latency_ns"`

	errorDegrees track
}

// A workspace is a scratch folder in which this program runs itself as xtplan.
type workspace struct{ folder string }

func newWorkspace() (workspace, error) {
	folder, err := os.MkdirTemp("", "abort")
	return workspace{folder}, err
}

func (w workspace) remove()             { _ = os.RemoveAll(w.folder) } // only scratch files
func (w workspace) vehicleFile() string { return filepath.Join(w.folder, "vehicle") }

// xtplan runs a command on a topology, with a new vehicle, and decodes its JSON into result.
func (w workspace) xtplan(topologyYAML []byte, args []string, result any) error {
	topologyFile := filepath.Join(w.folder, "abort.yaml")
	self, err := os.Executable()
	err = errors.Join(err, os.WriteFile(topologyFile, topologyYAML, 0o600), os.WriteFile(w.vehicleFile(), nil, 0o600))
	if err != nil {
		return err
	}
	var stderr bytes.Buffer
	run := exec.Command(self, slices.Concat(args, []string{topologyFile, "--json"})...)
	run.Env = append(os.Environ(), vehicleEnvVar+"="+w.vehicleFile())
	run.Stderr = &stderr
	out, err := run.Output() // a run with a failing verdict still prints a report
	if decodeErr := json.Unmarshal(out, result); decodeErr != nil {
		return fmt.Errorf("%s gave no report (%w):\n%s", args[0], cmp.Or(err, decodeErr), stderr.Bytes())
	}
	return nil
}

// fly runs one flight. The arguments begin with the command, sim or lab run.
func (w workspace) fly(topologyYAML []byte, args []string) (outcome, error) {
	var report struct{ Tasks []outcome }
	if err := w.xtplan(topologyYAML, append(slices.Clip(args), "--cycles", fmt.Sprint(cycles)), &report); err != nil {
		return outcome{}, err
	}
	if len(report.Tasks) == 0 {
		return outcome{}, errors.New("the report has no task")
	}
	v, err := openVehicle(w.vehicleFile())
	if err != nil {
		return outcome{}, err
	}
	defer v.Close() //nolint:errcheck // a scratch file
	o := report.Tasks[0]
	o.errorDegrees, err = v.track()
	return o, err
}
