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
var topologyYAML []byte

const (
	babblingSensor, lyingManager = "imu1", "mgr2"
	cycles                       = 70
	firstBabbleCycle             = 5
)

// result holds the parts of a run's JSON report and record that the demo uses.
type result struct {
	Fabric, Verdict string
	Tasks           []struct {
		Period        time.Duration `json:"period_ns"`
		Disagreements int
		Wrong         int `json:"wrong_outputs"`
		Missed        int `json:"missed_outputs"`
	}
	Management struct {
		Log      []logEntry
		Requests []struct {
			By, Request string
			At          time.Duration `json:"at_ns"`
		}
		Proved   []string `json:"proved_faulty"`
		Breaches []string
	}
	// babbleCycles lists the cycles in which a replica received a frame from the babbling sensor outside its window.
	babbleCycles []int
}

type logEntry struct {
	At         time.Duration `json:"at_ns"`
	Kind, Text string
}

func runWithRetries(simulate bool, faults []string) (r *result, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if simulate || exec.Command(self, "lab", "check").Run() != nil {
		return runOnce(self, []string{"sim"}, faults)
	}
	for _, delay := range []string{"10ms", "20ms", "40ms"} {
		r, err = runOnce(self, []string{"lab", "run", "--send-delay", delay}, faults)
		if err != nil || !r.hostTooSlow() {
			break
		}
		fmt.Fprintf(os.Stderr, "This machine was too slow for a send delay of %s.\n", delay)
	}
	return r, err
}

// hostTooSlow reports whether the run suffered only from a slow host. In a run that
// passes, outputs can have been missed only in cycles in which the host was late.
func (r *result) hostTooSlow() bool {
	return r.Verdict == "host too slow" || r.Verdict == "pass" && r.Tasks[0].Missed > 0
}

// runOnce does one run by starting this program again as xtplan.
func runOnce(self string, fabric, faults []string) (*result, error) {
	folder, err := os.MkdirTemp("", "quarantine")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder) //nolint:errcheck // only scratch files
	topologyFile := filepath.Join(folder, "managed.yaml")
	recordFile := filepath.Join(folder, "record.jsonl")
	if err := os.WriteFile(topologyFile, topologyYAML, 0o600); err != nil {
		return nil, err
	}
	args := []string{topologyFile, "--json", "--record", recordFile, "--cycles", fmt.Sprint(cycles)}
	run := exec.Command(self, slices.Concat(fabric, args)...)
	for _, fault := range faults {
		run.Args = append(run.Args, "--fault", fault)
	}
	var stderr bytes.Buffer
	run.Stderr = &stderr
	out, err := run.Output() // a run with a failing verdict still prints a report
	r := new(result)
	if json.Unmarshal(out, r) != nil || len(r.Tasks) == 0 {
		return nil, fmt.Errorf("the run gave no report (%w):\n%s", err, bytes.TrimSpace(stderr.Bytes()))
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
		if e.Event == "outside" && e.Peer == babblingSensor && !slices.Contains(r.babbleCycles, e.Cycle) {
			r.babbleCycles = append(r.babbleCycles, e.Cycle)
		}
	}
	slices.Sort(r.babbleCycles)
	return nil
}
