// Package job is what an application implements to have heavy work done once, on
// computers that nobody trusts, and checked by 2f+1 that are (OsirisBFT, by Kasra
// Jamshidi and Keval Vora). Pass an App to cmd.MainWith, and name it as a job's app
// in the topology.
//
// Inputs submit tasks, which are put in one order. A task may update the state,
// ask for records to be computed on it, or both. Verifiers accept a result only if
// every record is valid, they are in order, and none is missing. That is worth
// while if checking costs far less than computing.
//
// All methods but those of Source and Sink must be deterministic, and must accept
// any bytes: tasks and records may come from faulty nodes.
//
// A [Source] or [Sink] that is also an [io.Closer] is closed when its node ends.
package job

import (
	"context"
	"time"
)

// Limits on what an App makes, in bytes.
const (
	MaxTask   = 1 << 10
	MaxRecord = 16 << 10
	MaxResult = 16 << 20 // all of a task's records, with up to 3 bytes more for each
)

// App makes the parts of a job. A node asks only for those that it plays. An error
// keeps the run from starting.
type App interface {
	Name() string
	// Kind says what a task asks for. It must return at once, and may be called
	// while a State is at work.
	Kind(task []byte) Kind
	// State makes the state before any task.
	State(job Job) (State, error)
	// Source makes the input with that index in the job's list, and Sink the output.
	Source(job Job, index int) (Source, error)
	Sink(job Job, index int) (Sink, error)
}

// Job is what an app is told of the job that it serves. It may gain fields.
type Job struct {
	Name string
	// Period is the length of a cycle. It is the topology's, even where the lab
	// has to run more slowly.
	Period  time.Duration
	Inputs  int
	Outputs int
}

// Kind is a set of Update and Compute. A task with neither is invalid, and dropped.
type Kind uint8

// What a task can ask for. With both, the records are computed on the updated state.
const (
	Update Kind = 1 << iota
	Compute
)

// State is one version of the job's state, and never changes. Versions live side
// by side, and may share memory. One node's calls never overlap.
type State interface {
	// Update gives the version after a task.
	Update(task []byte) State
	// Compute emits a task's records, in the order of Before. Emit copies the
	// record. Compute must end, and should return soon after ctx does.
	Compute(ctx context.Context, task []byte, emit func(record []byte)) error

	// Valid reports whether Compute would emit the record for that task. If it
	// admits any other, a cheat can pass that off in place of a true one.
	Valid(task, record []byte) bool
	// Before is a strict order on a task's valid records.
	Before(a, b []byte) bool
	// Size is how many records Compute would emit, or -1 if Compute would fail.
	Size(task []byte) int
}

// Timed is a State that says how long its work takes. Only the simulator asks;
// other work takes no time there.
type Timed interface {
	// Times gives that of Compute, and that of Size and all the checks of the records.
	Times(task []byte) (compute, verify time.Duration)
}

// Source gives the tasks of one input.
type Source interface {
	// Next gives a task, or nil if it has none for now. It must return at once.
	//
	// Cycles count the job's periods from 0 at the start of the run. Next may be
	// called several times in one cycle, but not again in one for which it gave nil.
	// It is not called in every cycle: not while earlier tasks fill the input's
	// channel, nor in one that the host missed.
	Next(cycle int64) []byte
}

// Sink gets the results at one output.
type Sink interface {
	// Accept is called once for each task that computes, in the order in which they
	// end. It must return at once, and may keep the result.
	Accept(Result)
}

// Result is a task's verified records.
type Result struct {
	// Number is the task's place among all of the job's valid tasks, from 0.
	Number  uint64
	Task    []byte
	Records [][]byte
	// Failed says that there are no records, because Compute fails on correct nodes.
	Failed bool
}
