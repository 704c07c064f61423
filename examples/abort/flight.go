package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"text/tabwriter"
)

//go:embed abort.yaml
var topologyYAML []byte

const (
	cycles           = 240
	firstFaultyCycle = 80
	// maxErrorDegrees is the largest pitch error at which the attitude counts as held.
	maxErrorDegrees = 1.0
)

// The topology tolerates one faulty sensor, replica and switch. The faulty switch is the
// one that fc3 is cabled to, so fc3 receives from plane B while fc1 receives from plane A.
var faults = []string{"imu1:equivocate", "fc2:lie", "aft@A:omit"}

// A flight is one run of the abort under one protocol, with its expected and its actual outcome.
type flight struct {
	name, protocol string
	withFaults     bool // the faults are injected
	shouldHold     bool // the error is expected to stay within maxErrorDegrees

	errorDegrees []float64 // by cycle
	counts       struct {
		Disagreements int
		Missed        int `json:"missed_outputs"`
	}
}

func flyAll(fabric []string) ([]flight, error) {
	flights := []flight{
		{name: "CrossTalk", protocol: "crosstalk", withFaults: true, shouldHold: true},
		{name: "IGOR", protocol: "igor", withFaults: true, shouldHold: true},
		{name: "no agreement", protocol: "nobft", withFaults: true},
		{name: "no agreement, no faults", protocol: "nobft", shouldHold: true},
	}
	folder, err := os.MkdirTemp("", "abort")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder) //nolint:errcheck // only scratch files
	for i := range flights {
		if err := flights[i].fly(fabric, folder); err != nil {
			return nil, fmt.Errorf("%s: %w", flights[i].name, err)
		}
	}
	return flights, nil
}

// fly runs the flight by starting this program again as xtplan.
func (f *flight) fly(fabric []string, folder string) error {
	topologyFile := filepath.Join(folder, "abort.yaml")
	vehicleFile := filepath.Join(folder, "vehicle")
	self, err := os.Executable()
	err = errors.Join(err, os.WriteFile(topologyFile, topologyYAML, 0o600), os.WriteFile(vehicleFile, nil, 0o600))
	if err != nil {
		return err
	}
	args := []string{topologyFile, "--json", "--protocol", f.protocol, "--cycles", fmt.Sprint(cycles)}
	run := exec.Command(self, slices.Concat(fabric, args)...)
	if f.withFaults {
		for _, fault := range faults {
			run.Args = append(run.Args, "--fault", fmt.Sprintf("%s:%d-%d", fault, firstFaultyCycle, cycles-1))
		}
	}
	var stderr bytes.Buffer
	run.Env = append(os.Environ(), vehicleEnvVar+"="+vehicleFile)
	run.Stderr = &stderr
	out, err := run.Output() // a run with a failing verdict still prints a report
	var report struct{ Tasks []json.RawMessage }
	if json.Unmarshal(out, &report) != nil || len(report.Tasks) == 0 {
		return fmt.Errorf("the run gave no report (%w):\n%s", err, stderr.Bytes())
	}
	return errors.Join(json.Unmarshal(report.Tasks[0], &f.counts), f.readErrors(vehicleFile))
}

func (f *flight) readErrors(path string) error {
	v, err := openVehicle(path)
	if err != nil {
		return err
	}
	defer v.Close() //nolint:errcheck // a scratch file
	for cycle := range int64(cycles) {
		a, err := v.attitude(cycle)
		if err != nil {
			return err
		}
		f.errorDegrees = append(f.errorDegrees, a.Degrees)
	}
	return nil
}

// printOutcomes prints a row for each flight, and reports whether all went as expected.
func printOutcomes(out io.Writer, flights []flight) bool {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	all := true
	fmt.Fprintln(w, "FLIGHT\tWORST ERROR\tDISAGREEMENTS\tMISSED OUTPUTS\tCLAIM\tTRUE")
	for _, f := range flights {
		worst := math.Max(slices.Max(f.errorDegrees), -slices.Min(f.errorDegrees))
		claim := fmt.Sprintf("within %g°", maxErrorDegrees)
		ok := worst <= maxErrorDegrees
		if !f.shouldHold {
			claim = fmt.Sprintf("beyond %g°", maxErrorDegrees)
			ok = worst > maxErrorDegrees
		}
		fmt.Fprintf(w, "%s\t%.2f°\t%d\t%d\t%s\t%t\n", f.name, worst, f.counts.Disagreements, f.counts.Missed, claim, ok)
		all = all && ok
	}
	return w.Flush() == nil && all
}
