package job_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/job"
)

// ranking keeps a set of words, and lists them in order. A task is "+word" or "list".
type ranking struct{}

func (ranking) Name() string                     { return "ranking" }
func (ranking) State(job.Job) (job.State, error) { return words{}, nil }
func (ranking) Source(job.Job, int) (job.Source, error) {
	return &script{"+vega", "+deneb", "+rigel", "list"}, nil
}
func (ranking) Sink(j job.Job, _ int) (job.Sink, error) { return printer{j.Name}, nil }

func (ranking) Kind(task []byte) job.Kind {
	switch {
	case string(task) == "list":
		return job.Compute
	case len(task) > 1 && task[0] == '+':
		return job.Update
	}
	return 0
}

type words map[string]bool

// Update returns a modified copy, because earlier tasks may still be computing on w.
func (w words) Update(task []byte) job.State {
	next := maps.Clone(w)
	if (ranking{}).Kind(task) == job.Update {
		next[string(task[1:])] = true
	}
	return next
}

func (w words) Compute(_ context.Context, _ []byte, emit func([]byte)) error {
	for _, word := range slices.Sorted(maps.Keys(w)) {
		emit([]byte(word))
	}
	return nil
}

// Valid, Before and Size together accept only the records that Compute emits,
// and they do so without the cost of sorting.
func (w words) Valid(_, record []byte) bool { return w[string(record)] }
func (words) Before(a, b []byte) bool       { return string(a) < string(b) }
func (w words) Size([]byte) int             { return len(w) }

type script []string

func (s *script) Next(int64) (task []byte) {
	if len(*s) > 0 {
		task, *s = []byte((*s)[0]), (*s)[1:]
	}
	return task
}

type printer struct{ job string }

func (p printer) Accept(r job.Result) { fmt.Printf("%s, %s: %s\n", p.job, r.Task, r.Records) }

// accepted makes the same checks of a result as the verifiers do.
func accepted(s job.State, task []byte, records ...[]byte) bool {
	for i, r := range records {
		if !s.Valid(task, r) || i > 0 && !s.Before(records[i-1], r) {
			return false
		}
	}
	return len(records) == s.Size(task)
}

// This example runs a complete App without a network, which is a good first test.
// To run the App on a topology's jobs, write a program whose main function calls
//
//	cmd.MainWith(cmd.Apps{Jobs: []job.App{ranking{}}})
func Example() {
	var app job.App = ranking{}
	j := job.Job{Name: "stars", Period: 25 * time.Millisecond, Inputs: 1, Outputs: 1}
	state, _ := app.State(j)
	source, _ := app.Source(j, 0)
	sink, _ := app.Sink(j, 0)
	for task := source.Next(0); task != nil; task = source.Next(0) {
		if app.Kind(task) == job.Update {
			state = state.Update(task)
			continue
		}
		var r [][]byte
		_ = state.Compute(context.Background(), task, func(record []byte) { r = append(r, record) })
		if accepted(state, task, r...) {
			sink.Accept(job.Result{Task: task, Records: r})
		}
		fmt.Println("with one changed:", accepted(state, task, r[0], []byte("mizar"), r[2]))
		fmt.Println("with one twice:", accepted(state, task, r[0], r[0], r[2]))
		fmt.Println("with one left out:", accepted(state, task, r[0], r[2]))
	}
	// Output:
	// stars, list: [deneb rigel vega]
	// with one changed: false
	// with one twice: false
	// with one left out: false
}
