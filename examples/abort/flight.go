package main

import (
	_ "embed"
	"fmt"
	"io"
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

	outcome
}

func flyAll(fabric []string) ([]flight, error) {
	flights := []flight{
		{name: "CrossTalk", protocol: "crosstalk", withFaults: true, shouldHold: true},
		{name: "IGOR", protocol: "igor", withFaults: true, shouldHold: true},
		{name: "no agreement", protocol: "nobft", withFaults: true},
		{name: "no agreement, no faults", protocol: "nobft", shouldHold: true},
	}
	w, err := newWorkspace()
	if err != nil {
		return nil, err
	}
	defer w.remove()
	for i := range flights {
		f := &flights[i]
		if f.outcome, err = w.fly(topologyYAML, slices.Concat(fabric, f.args())); err != nil {
			return nil, fmt.Errorf("%s: %w", f.name, err)
		}
	}
	return flights, nil
}

// args returns the flags that select the flight's protocol and faults.
func (f *flight) args() []string {
	args := []string{"--protocol", f.protocol}
	if f.withFaults {
		for _, fault := range faults {
			args = append(args, "--fault", fmt.Sprintf("%s:%d-%d", fault, firstFaultyCycle, cycles-1))
		}
	}
	return args
}

// printOutcomes prints a row for each flight, and reports whether all went as expected.
func printOutcomes(out io.Writer, flights []flight) bool {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	all := true
	fmt.Fprintln(w, "FLIGHT\tWORST ERROR\tDISAGREEMENTS\tMISSED OUTPUTS\tCLAIM\tTRUE")
	for _, f := range flights {
		worst := f.errorDegrees.worst()
		claim := fmt.Sprintf("within %g°", maxErrorDegrees)
		ok := worst <= maxErrorDegrees
		if !f.shouldHold {
			claim = fmt.Sprintf("beyond %g°", maxErrorDegrees)
			ok = worst > maxErrorDegrees
		}
		fmt.Fprintf(w, "%s\t%.2f°\t%d\t%d\t%s\t%t\n", f.name, worst, f.Disagreements, f.Missed, claim, ok)
		all = all && ok
	}
	return w.Flush() == nil && all
}
