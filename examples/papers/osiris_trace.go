package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/xtplan/xtplan/job"
)

// sample holds the measured cost of one computing task on this machine. Update includes
// the update-only tasks since the previous sample.
type sample struct {
	Update, Compute, Verify time.Duration
	Records, Bytes          int // the number of records, and the size of each
}

// A trace is a list of samples. It is also a job.State that replays them in a loop, with the
// same times and record sizes, so that the simulator need not do the real work.
type trace []sample

func cpuTimeOf(work func()) time.Duration {
	before := processorTime()
	work()
	return processorTime() - before
}

// measureTrace times all of an app's tasks. The verifier gets its own copy of the state,
// so that it does not benefit from what Compute brought into the CPU cache.
func measureTrace(ctx context.Context, app job.App) (t trace, err error) {
	j := job.Job{Name: app.Name(), Inputs: 1, Outputs: 1}
	source, err := app.Source(j, 0)
	var executor, verifier job.State
	for _, state := range []*job.State{&executor, &verifier} {
		if err == nil {
			*state, err = app.State(j)
		}
	}
	for s := (sample{}); err == nil; {
		task := source.Next(0)
		if task == nil {
			break
		}
		if app.Kind(task)&job.Update != 0 {
			s.Update += cpuTimeOf(func() { executor = executor.Update(task) })
			verifier = verifier.Update(task)
		}
		if app.Kind(task)&job.Compute != 0 {
			err = s.measureTask(ctx, executor, verifier, task)
			t, s = append(t, s), sample{}
		}
	}
	return t, err
}

func (s *sample) measureTask(ctx context.Context, executor, verifier job.State, task []byte) (err error) {
	var records [][]byte
	s.Compute = cpuTimeOf(func() {
		err = executor.Compute(ctx, task, func(r []byte) { records = append(records, slices.Clone(r)) })
	})
	var valid bool
	s.Verify = cpuTimeOf(func() {
		valid = verifier.Size(task) == len(records)
		for i, r := range records {
			valid = valid && verifier.Valid(task, r) && (i == 0 || verifier.Before(records[i-1], r))
		}
	})
	if s.Records = len(records); s.Records > 0 {
		s.Bytes = len(records[0])
	}
	if err == nil && !valid {
		err = fmt.Errorf("the records of task %x do not pass their checks", task)
	}
	return err
}

func (t trace) mean() (m sample) {
	for _, s := range t {
		m = sample{
			m.Update + s.Update, m.Compute + s.Compute, m.Verify + s.Verify, m.Records + s.Records,
			m.Bytes + s.Records*s.Bytes,
		}
	}
	n := time.Duration(len(t))
	return sample{m.Update / n, m.Compute / n, m.Verify / n, m.Records / len(t), m.Bytes / max(1, m.Records)}
}

// scaled returns the trace with all times multiplied by one factor, so that the mean Compute time is to.
func (t trace) scaled(to time.Duration) trace {
	factor := float64(to) / float64(t.mean().Compute)
	t = slices.Clone(t)
	for i := range t {
		for _, d := range []*time.Duration{&t[i].Update, &t[i].Compute, &t[i].Verify} {
			*d = time.Duration(factor * float64(*d))
		}
	}
	return t
}

// traceEnvVar is the environment variable that names the trace file for the replay app.
const traceEnvVar = "PAPERS_TRACE"

// replay is the job.App that replays the trace file.
type replay struct{}

func (replay) Name() string                            { return "replay" }
func (replay) Kind([]byte) job.Kind                    { return job.Compute }
func (replay) Source(job.Job, int) (job.Source, error) { return new(countingSource), nil }
func (replay) Sink(job.Job, int) (job.Sink, error)     { return replay{}, nil }
func (replay) Accept(job.Result)                       {}

func (replay) State(job.Job) (job.State, error) {
	var t trace
	text, err := os.ReadFile(os.Getenv(traceEnvVar))
	if err == nil {
		err = json.Unmarshal(text, &t)
	}
	return t, err
}

type countingSource uint32

func (c *countingSource) Next(int64) []byte {
	*c++
	return binary.BigEndian.AppendUint32(nil, uint32(*c))
}

func (t trace) at(task []byte) sample { return t[int(binary.BigEndian.Uint32(task))%len(t)] }

func (t trace) Update([]byte) job.State { return t }
func (t trace) Size(task []byte) int    { return t.at(task).Records }
func (trace) Valid(_, _ []byte) bool    { return true }
func (trace) Before(_, _ []byte) bool   { return true }

func (t trace) Times(task []byte) (compute, verify time.Duration) {
	return t.at(task).Compute, t.at(task).Verify
}

func (t trace) Compute(_ context.Context, task []byte, emit func([]byte)) error {
	record := make([]byte, t.at(task).Bytes)
	for range t.Size(task) {
		emit(record)
	}
	return nil
}
