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
var topology []byte

const (
	cycles     = 240
	faultsFrom = 80
	// heldDegrees is the error within which the attitude counts as held.
	heldDegrees = 1.0
)

// One faulty sensor, replica and switch are within the topology's budget.
// The switch is that of fc3, which so hears plane B where fc1 hears plane A.
var faults = []string{"imu1:equivocate", "fc2:lie", "aft@A:omit"}

type flight struct {
	name, protocol string
	faulty, holds  bool

	errors []float64 // deg, by cycle
	counts struct {
		Disagreements int
		Missed        int `json:"missed_outputs"`
	}
}

func flyAll(fabric []string) ([]flight, error) {
	flights := []flight{
		{name: "CrossTalk", protocol: "crosstalk", faulty: true, holds: true},
		{name: "IGOR", protocol: "igor", faulty: true, holds: true},
		{name: "no agreement", protocol: "nobft", faulty: true},
		{name: "no agreement, no faults", protocol: "nobft", holds: true},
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

// fly starts this program again, as xtplan.
func (f *flight) fly(fabric []string, folder string) error {
	topologyFile := filepath.Join(folder, "abort.yaml")
	vehicleFile := filepath.Join(folder, "vehicle")
	self, err := os.Executable()
	if err := errors.Join(err, os.WriteFile(topologyFile, topology, 0o600),
		os.WriteFile(vehicleFile, nil, 0o600)); err != nil {
		return err
	}
	run := exec.Command(self, slices.Concat(fabric, []string{
		topologyFile, "--json", "--protocol", f.protocol, "--cycles", fmt.Sprint(cycles),
	})...)
	if f.faulty {
		for _, fault := range faults {
			run.Args = append(run.Args, "--fault", fmt.Sprintf("%s:%d-%d", fault, faultsFrom, cycles-1))
		}
	}
	var said bytes.Buffer
	run.Env = append(os.Environ(), vehicleVariable+"="+vehicleFile)
	run.Stderr = &said
	out, err := run.Output() // a run that fails has a report too
	var report struct{ Tasks []json.RawMessage }
	if json.Unmarshal(out, &report) != nil || len(report.Tasks) == 0 {
		return fmt.Errorf("the run gave no report (%w):\n%s", err, said.Bytes())
	}
	return errors.Join(json.Unmarshal(report.Tasks[0], &f.counts), f.trace(vehicleFile))
}

func (f *flight) trace(path string) error {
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
		f.errors = append(f.errors, a.Degrees)
	}
	return nil
}

// judge reports whether every flight went as claimed.
func judge(out io.Writer, flights []flight) bool {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	all := true
	fmt.Fprintln(w, "FLIGHT\tWORST ERROR\tDISAGREEMENTS\tMISSED OUTPUTS\tCLAIM\tTRUE")
	for _, f := range flights {
		worst := math.Max(slices.Max(f.errors), -slices.Min(f.errors))
		claim := fmt.Sprintf("within %g°", heldDegrees)
		ok := worst <= heldDegrees
		if !f.holds {
			claim = fmt.Sprintf("beyond %g°", heldDegrees)
			ok = worst > heldDegrees
		}
		fmt.Fprintf(w, "%s\t%.2f°\t%d\t%d\t%s\t%t\n", f.name, worst, f.counts.Disagreements, f.counts.Missed, claim, ok)
		all = all && ok
	}
	return w.Flush() == nil && all
}
