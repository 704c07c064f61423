package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/xtplan/xtplan/examples/internal/anomaly"
	"github.com/xtplan/xtplan/examples/internal/swarm"
	"github.com/xtplan/xtplan/job"
)

// setupEnvVar passes the setup to the run's nodes, which are separate processes.
const setupEnvVar = "OFFLOAD_SETUP"

// setup configures the two job apps for one run.
type setup struct {
	Anomaly, Swarm int    // the number of tasks of each job
	Small          bool   // use a network and a swarm so small that tasks take almost no time
	Folder         string // where the results are saved; if empty, they are discarded
}

func appsFromEnv() []job.App {
	s := defaultScenario.setup
	_ = json.Unmarshal([]byte(os.Getenv(setupEnvVar)), &s) // if the variable is unset, the default setup applies
	return s.apps()
}

// apps returns the apps in the order of the topology's jobs.
func (s setup) apps() []job.App {
	graph, drones := anomaly.Standard(), swarm.Standard()
	if s.Small {
		graph.Hosts, graph.Degree, drones.Drones = 256, 24, 20
	}
	graph.Tasks, graph.Output = s.Anomaly, resultFile{s.Folder, graph.Name()}
	drones.Tasks, drones.Output = s.Swarm, resultFile{s.Folder, drones.Name()}
	return []job.App{graph, drones}
}

// resultFile is a job.Sink that appends each result to a file, as one line of JSON.
type resultFile struct{ folder, name string }

func (l resultFile) Accept(r job.Result) {
	if l.folder == "" {
		return
	}
	file, err := os.OpenFile(filepath.Join(l.folder, l.name), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	if err == nil {
		err = errors.Join(json.NewEncoder(file).Encode(r), file.Close())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "save a result:", err)
	}
}

// read returns the saved results, sorted by task number.
func (l resultFile) read() (results []job.Result, err error) {
	text, err := os.ReadFile(filepath.Join(l.folder, l.name))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for line := range bytes.Lines(text) {
		var r job.Result
		if err := json.Unmarshal(line, &r); err != nil {
			return nil, fmt.Errorf("read the results of %s: %w", l.name, err)
		}
		results = append(results, r)
	}
	slices.SortFunc(results, func(a, b job.Result) int { return cmp.Compare(a.Number, b.Number) })
	return results, nil
}

// referenceResults runs an app's tasks sequentially, with no network and no verification.
func referenceResults(app job.App) (results []job.Result, err error) {
	j := job.Job{Name: app.Name(), Inputs: 1, Outputs: 1}
	state, err := app.State(j)
	if err != nil {
		return nil, err
	}
	source, err := app.Source(j, 0)
	for number := uint64(0); err == nil; number++ {
		r := job.Result{Number: number, Task: source.Next(0)}
		if r.Task == nil {
			break
		}
		if app.Kind(r.Task)&job.Update != 0 {
			state = state.Update(r.Task)
		}
		if app.Kind(r.Task)&job.Compute != 0 {
			err = state.Compute(context.Background(), r.Task, func(record []byte) {
				r.Records = append(r.Records, slices.Clone(record))
			})
			results = append(results, r)
		}
	}
	return results, err
}

func equalResults(a, b job.Result) bool {
	return a.Number == b.Number && a.Failed == b.Failed && bytes.Equal(a.Task, b.Task) &&
		slices.EqualFunc(a.Records, b.Records, bytes.Equal)
}
