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

// A run's nodes are processes of their own, and get their setup in this variable.
const setupVariable = "OFFLOAD_SETUP"

type setup struct {
	Anomaly, Swarm int    // tasks
	Small          bool   // a network and a swarm that take no time
	Folder         string // for the results, if any
}

func appsOfRun() []job.App {
	s := story.setup
	_ = json.Unmarshal([]byte(os.Getenv(setupVariable)), &s) // without it, the story's stands
	return s.apps()
}

// apps are in the order of the topology's jobs.
func (s setup) apps() []job.App {
	graph, drones := anomaly.Standard(), swarm.Standard()
	if s.Small {
		graph.Hosts, graph.Degree, drones.Drones = 256, 24, 20
	}
	graph.Tasks, graph.Output = s.Anomaly, logbook{s.Folder, graph.Name()}
	drones.Tasks, drones.Output = s.Swarm, logbook{s.Folder, drones.Name()}
	return []job.App{graph, drones}
}

// logbook keeps a job's results in a file, one a line.
type logbook struct{ folder, name string }

func (l logbook) Accept(r job.Result) {
	if l.folder == "" {
		return
	}
	file, err := os.OpenFile(filepath.Join(l.folder, l.name), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	if err == nil {
		err = errors.Join(json.NewEncoder(file).Encode(r), file.Close())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "keep a result:", err)
	}
}

// read gives the results in the order of their tasks.
func (l logbook) read() (results []job.Result, err error) {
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

// plainly does an app's tasks one after another, with no network and no checks.
func plainly(app job.App) (results []job.Result, err error) {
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

func same(a, b job.Result) bool {
	return a.Number == b.Number && a.Failed == b.Failed && bytes.Equal(a.Task, b.Task) &&
		slices.EqualFunc(a.Records, b.Records, bytes.Equal)
}
