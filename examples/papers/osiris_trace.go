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

// sample is what one task that computes cost on this machine. Update includes the
// tasks since the last sample that only update.
type sample struct {
	Update, Compute, Verify time.Duration
	Records, Bytes          int // how many, and of each
}

// A trace is also a job that goes through its samples again and again. It takes their
// times and emits as many bytes, and so spares the simulator the real work.
type trace []sample

func timed(work func()) time.Duration {
	before := processorTime()
	work()
	return processorTime() - before
}

// measure gives the verifier a state of its own, which Compute has not brought into the cache.
func measure(ctx context.Context, app job.App) (t trace, err error) {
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
			s.Update += timed(func() { executor = executor.Update(task) })
			verifier = verifier.Update(task)
		}
		if app.Kind(task)&job.Compute != 0 {
			err = s.take(ctx, executor, verifier, task)
			t, s = append(t, s), sample{}
		}
	}
	return t, err
}

func (s *sample) take(ctx context.Context, executor, verifier job.State, task []byte) (err error) {
	var records [][]byte
	s.Compute = timed(func() {
		err = executor.Compute(ctx, task, func(r []byte) { records = append(records, slices.Clone(r)) })
	})
	var right bool
	s.Verify = timed(func() {
		right = verifier.Size(task) == len(records)
		for i, r := range records {
			right = right && verifier.Valid(task, r) && (i == 0 || verifier.Before(records[i-1], r))
		}
	})
	if s.Records = len(records); s.Records > 0 {
		s.Bytes = len(records[0])
	}
	if err == nil && !right {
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

// scaled is the trace of a processor so much slower that the mean task takes that long.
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

// traceVariable names the file from which this program, as xtplan, takes its job.
const traceVariable = "PAPERS_TRACE"

type replay struct{}

func (replay) Name() string                            { return "replay" }
func (replay) Kind([]byte) job.Kind                    { return job.Compute }
func (replay) Source(job.Job, int) (job.Source, error) { return new(counter), nil }
func (replay) Sink(job.Job, int) (job.Sink, error)     { return replay{}, nil }
func (replay) Accept(job.Result)                       {}

func (replay) State(job.Job) (job.State, error) {
	var t trace
	text, err := os.ReadFile(os.Getenv(traceVariable))
	if err == nil {
		err = json.Unmarshal(text, &t)
	}
	return t, err
}

type counter uint32

func (c *counter) Next(int64) []byte {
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
