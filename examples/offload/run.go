package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/xtplan/xtplan/job"
)

//go:embed offload.yaml
var topologyYAML string

const period = 25 * time.Millisecond // the control loop's period in offload.yaml

// scenario describes one run.
type scenario struct {
	setup
	simulate        bool
	protocol        string
	cycles          int
	faultyExecutors []faultyExecutor
}

// faultyExecutor names an executor, the kind of fault that is injected, and the fault's effect.
type faultyExecutor struct{ name, fault, effect string }

// outcome holds the parts of a run's JSON report that the demo uses, and the results that the output received.
type outcome struct {
	Fabric, Verdict string
	Reasons         []string
	Tasks           []struct {
		Period                time.Duration `json:"period_ns"`
		Cycles, Disagreements int
		Wrong                 int `json:"wrong_outputs"`
		Missed                int `json:"missed_outputs"`
	}
	Jobs []struct {
		Name                                string
		Ordered, Due, Delivered, Reassigned int
		Cheats                              []struct{ Name, For string }
		Spent                               map[string]time.Duration `json:"spent_ns"`
	}
	results [][]job.Result // by job
	cpuTime time.Duration  // the CPU time of the run's process and its children
}

func (t scenario) runWithRetries() (o *outcome, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if t.simulate || exec.Command(self, "lab", "check").Run() != nil {
		return t.runOnce(self, "sim")
	}
	// A send delay of 6ms keeps the loop at 40 Hz. For the longer ones, the lab stretches the period.
	for _, delay := range []string{"6ms", "6ms", "6ms", "15ms", "40ms"} {
		if o, err = t.runUntilFinished(self, delay); err != nil || !o.hostTooSlow() {
			break
		}
		fmt.Fprintf(os.Stderr, "This machine was too slow for a send delay of %s.\n", delay)
	}
	return o, err
}

// runUntilFinished repeats a lab run with more cycles if the jobs did not finish. The jobs
// get only the CPU time that the agents and the machine's other programs leave.
func (t scenario) runUntilFinished(self, delay string) (*outcome, error) {
	for maxCycles := 4 * t.cycles; ; t.cycles *= 2 {
		o, err := t.runOnce(self, "lab", "run", "--send-delay", delay)
		if err != nil || o.Verdict != "pass" || t.finished(o) || t.cycles == maxCycles {
			return o, err
		}
		fmt.Fprintf(os.Stderr, "The jobs did not finish in %d cycles.\n", t.cycles)
	}
}

func (s setup) finished(o *outcome) bool {
	for i, tasks := range []int{s.Anomaly, s.Swarm} {
		if j := o.Jobs[i]; j.Ordered < tasks || j.Delivered < j.Due {
			return false
		}
	}
	return true
}

// hostTooSlow reports whether the run suffered only from a slow host. In a run that
// passes, outputs can have been missed only in cycles in which the host was late.
func (o *outcome) hostTooSlow() bool {
	return o.Verdict == "host too slow" || o.Verdict == "pass" && o.Tasks[0].Missed > 0
}

// runOnce runs the scenario by starting this program again as xtplan.
func (t scenario) runOnce(self string, args ...string) (o *outcome, err error) {
	if t.Folder, err = os.MkdirTemp("", "offload"); err != nil {
		return nil, err
	}
	defer os.RemoveAll(t.Folder) //nolint:errcheck // only scratch files
	file := filepath.Join(t.Folder, "offload.yaml")
	text := strings.ReplaceAll(topologyYAML, "protocol: verified", "protocol: "+t.protocol)
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		return nil, err
	}
	args = append(args, file, "--json", "--cycles", fmt.Sprint(t.cycles))
	for _, c := range t.faultyExecutors {
		args = append(args, "--fault", c.name+":"+c.fault)
	}
	setup, _ := json.Marshal(t.setup) // cannot fail for these field types
	var stderr bytes.Buffer
	run := exec.Command(self, args...)
	run.Env = append(os.Environ(), setupEnvVar+"="+string(setup))
	run.Stderr = &stderr
	report, err := run.Output() // a run with a failing verdict still prints a report
	if o = new(outcome); json.Unmarshal(report, o) != nil || len(o.Tasks) == 0 {
		return nil, fmt.Errorf("the run gave no report (%w):\n%s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	o.cpuTime = run.ProcessState.UserTime() + run.ProcessState.SystemTime()
	for _, j := range o.Jobs {
		results, err := resultFile{t.Folder, j.Name}.read()
		if err != nil {
			return nil, err
		}
		o.results = append(o.results, results)
	}
	return o, nil
}
