package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

//go:embed managed.yaml
var topology []byte

const (
	babbler, liar = "imu1", "mgr2"
	cycles        = 70
	babbleFrom    = 5
)

// result is what the story needs of a run's report and record.
type result struct {
	Fabric, Verdict string
	Tasks           []struct {
		Period        time.Duration `json:"period_ns"`
		Disagreements int
		Wrong         int `json:"wrong_outputs"`
		Missed        int `json:"missed_outputs"`
	}
	Management struct {
		Log      []step
		Requests []struct {
			By, Request string
			At          time.Duration `json:"at_ns"`
		}
		Proved   []string `json:"proved_faulty"`
		Breaches []string
	}
	// babbled lists the cycles in which a replica got a frame of the babbler's outside its window.
	babbled []int
}

type step struct {
	At         time.Duration `json:"at_ns"`
	Kind, Text string
}

func perform(simulate bool, faults []string) (r *result, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if simulate || exec.Command(self, "lab", "check").Run() != nil {
		return runOnce(self, []string{"sim"}, faults)
	}
	for _, delay := range []string{"10ms", "20ms", "40ms"} {
		r, err = runOnce(self, []string{"lab", "run", "--send-delay", delay}, faults)
		if err != nil || !r.stalled() {
			break
		}
		fmt.Fprintf(os.Stderr, "This machine was too slow for a send delay of %s.\n", delay)
	}
	return r, err
}

// stalled is true only of what the report blames on the host. A run that passes
// has missed outputs only in cycles that were late.
func (r *result) stalled() bool {
	return r.Verdict == "host too slow" || r.Verdict == "pass" && r.Tasks[0].Missed > 0
}

// runOnce starts this program again, as xtplan.
func runOnce(self string, fabric, faults []string) (*result, error) {
	folder, err := os.MkdirTemp("", "quarantine")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder) //nolint:errcheck // only scratch files
	topologyFile := filepath.Join(folder, "managed.yaml")
	recordFile := filepath.Join(folder, "record.jsonl")
	if err := os.WriteFile(topologyFile, topology, 0o600); err != nil {
		return nil, err
	}
	run := exec.Command(self, slices.Concat(fabric, []string{
		topologyFile, "--json", "--record", recordFile, "--cycles", fmt.Sprint(cycles),
	})...)
	for _, fault := range faults {
		run.Args = append(run.Args, "--fault", fault)
	}
	var said bytes.Buffer
	run.Stderr = &said
	out, err := run.Output() // a run that fails has a report too
	r := new(result)
	if json.Unmarshal(out, r) != nil || len(r.Tasks) == 0 {
		return nil, fmt.Errorf("the run gave no report (%w):\n%s", err, bytes.TrimSpace(said.Bytes()))
	}
	return r, r.readRecord(recordFile)
}

func (r *result) readRecord(path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	for line := range bytes.Lines(text) {
		var e struct {
			Event, Peer string
			Cycle       int
		}
		if err := json.Unmarshal(line, &e); err != nil {
			return fmt.Errorf("read the record: %w", err)
		}
		if e.Event == "outside" && e.Peer == babbler && !slices.Contains(r.babbled, e.Cycle) {
			r.babbled = append(r.babbled, e.Cycle)
		}
	}
	slices.Sort(r.babbled)
	return nil
}
