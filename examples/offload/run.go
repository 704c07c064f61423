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
var topology string

const period = 25 * time.Millisecond // of its loop

// trial is what to run.
type trial struct {
	setup
	simulate bool
	protocol string
	cycles   int
	cheats   []cheat
}

type cheat struct{ name, fault, deed string }

// outcome is what the story needs of a run's report, and what the output accepted.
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
	results   [][]job.Result // by job
	processor time.Duration  // of the run's process and all that it started
}

func (t trial) perform() (o *outcome, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if t.simulate || exec.Command(self, "lab", "check").Run() != nil {
		return t.runOnce(self, "sim")
	}
	// The first leaves the loop at 40 Hz. The lab stretches its period for the others.
	for _, delay := range []string{"6ms", "6ms", "6ms", "15ms", "40ms"} {
		if o, err = t.runToEnd(self, delay); err != nil || !o.stalled() {
			break
		}
		fmt.Fprintf(os.Stderr, "This machine was too slow for a send delay of %s.\n", delay)
	}
	return o, err
}

// runToEnd gives a lab more time if the jobs were still at work. They get only the
// processor time that the agents and the machine's other programs leave.
func (t trial) runToEnd(self, delay string) (*outcome, error) {
	for longest := 4 * t.cycles; ; t.cycles *= 2 {
		o, err := t.runOnce(self, "lab", "run", "--send-delay", delay)
		if err != nil || o.Verdict != "pass" || t.finished(o) || t.cycles == longest {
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

// stalled is true only of what the report blames on the host. A run that passes
// has missed outputs only in cycles that were late.
func (o *outcome) stalled() bool {
	return o.Verdict == "host too slow" || o.Verdict == "pass" && o.Tasks[0].Missed > 0
}

// runOnce starts this program again, as xtplan.
func (t trial) runOnce(self string, args ...string) (o *outcome, err error) {
	if t.Folder, err = os.MkdirTemp("", "offload"); err != nil {
		return nil, err
	}
	defer os.RemoveAll(t.Folder) //nolint:errcheck // only scratch files
	file := filepath.Join(t.Folder, "offload.yaml")
	if err := os.WriteFile(file, []byte(strings.ReplaceAll(topology, "protocol: verified", "protocol: "+t.protocol)),
		0o600); err != nil {
		return nil, err
	}
	args = append(args, file, "--json", "--cycles", fmt.Sprint(t.cycles))
	for _, c := range t.cheats {
		args = append(args, "--fault", c.name+":"+c.fault)
	}
	setup, _ := json.Marshal(t.setup) // numbers and a string
	var said bytes.Buffer
	run := exec.Command(self, args...)
	run.Env = append(os.Environ(), setupVariable+"="+string(setup))
	run.Stderr = &said
	report, err := run.Output() // a run that fails has one too
	if o = new(outcome); json.Unmarshal(report, o) != nil || len(o.Tasks) == 0 {
		return nil, fmt.Errorf("the run gave no report (%w):\n%s", err, bytes.TrimSpace(said.Bytes()))
	}
	o.processor = run.ProcessState.UserTime() + run.ProcessState.SystemTime()
	for _, j := range o.Jobs {
		results, err := logbook{t.Folder, j.Name}.read()
		if err != nil {
			return nil, err
		}
		o.results = append(o.results, results)
	}
	return o, nil
}
