// Package job defines the interfaces for verified jobs: heavy computations that run
// once on an untrusted executor, and whose results are checked by 2f+1 verifiers, of
// which at most f may be faulty. The design is OsirisBFT, by Kasra Jamshidi and Keval
// Vora. It pays off when checking a result costs far less than computing it.
//
// To run your own job, implement [App], pass it to cmd.MainWith, and put its name in
// the app key of a job in the topology.
//
// # How a task is processed
//
// A task is a byte string that describes one unit of work.
//
//  1. Each of the job's inputs gets tasks from its [Source] and submits them.
//  2. The tasks of all inputs are put into a single order.
//  3. Depending on its [Kind], a task updates the job's [State], asks for a list of
//     records to be computed from the state, or does both.
//  4. An executor computes the records with [State.Compute].
//  5. The verifiers accept the records only if each is valid ([State.Valid]), they
//     are in strict order ([State.Before]), and none is missing ([State.Size]).
//  6. Each of the job's outputs passes the verified [Result] to its [Sink].
//
// # Rules for implementations
//
// All methods except those of Source and Sink must be deterministic. They must also
// handle arbitrary bytes, because tasks and records may come from faulty nodes.
//
// A Source or Sink that implements [io.Closer] is closed when its node stops.
package job

import (
	"context"
	"time"
)

// Size limits on the data that an App produces, in bytes.
const (
	MaxTask   = 1 << 10  // one task
	MaxRecord = 16 << 10 // one record
	MaxResult = 16 << 20 // all records of one task, counting up to 3 bytes of overhead for each
)

// App creates the components of a job. Each node creates only the components that
// its roles need. If a method returns an error, the run does not start.
type App interface {
	// Name returns the name by which a job's app key in the topology selects this App.
	Name() string
	// Kind classifies a task. It must not block, and may be called concurrently
	// with the methods of a State.
	Kind(task []byte) Kind
	// State returns the initial state, before any task has been applied.
	State(job Job) (State, error)
	// Source creates the task source for the input at index in the job's list of inputs.
	Source(job Job, index int) (Source, error)
	// Sink creates the result sink for the output at index in the job's list of outputs.
	Sink(job Job, index int) (Sink, error)
}

// Job describes the job that an App is running, as configured in the topology.
// Later versions may add fields.
type Job struct {
	// Name is the job's name in the topology.
	Name string
	// Period is the length of a cycle. It is always the value from the topology,
	// even when the lab slows the run down.
	Period time.Duration
	// Inputs is the number of nodes that submit tasks.
	Inputs int
	// Outputs is the number of nodes that receive results.
	Outputs int
}

// Kind is a bit set that says what a task requests: [Update], [Compute] or both.
// A task whose Kind is zero is invalid, and is dropped.
type Kind uint8

// The bits of a Kind. If both are set, the records are computed on the updated state.
const (
	Update  Kind = 1 << iota // apply the task to the state, with State.Update
	Compute                  // compute the task's records, with State.Compute
)

// State is one immutable version of the job's state. Several versions are in use at
// the same time, and they may share memory. A node never calls their methods concurrently.
type State interface {
	// Update returns the version that results from applying task. It must not
	// modify the receiver.
	Update(task []byte) State
	// Compute calls emit for each of the task's records, in the order defined by
	// Before. The emit function copies the record, so its buffer can be reused.
	// Compute must terminate, and should return soon after ctx is cancelled.
	Compute(ctx context.Context, task []byte, emit func(record []byte)) error

	// Valid reports whether Compute would emit record for task. It must reject
	// every other record, or a faulty executor could substitute it for a correct one.
	Valid(task, record []byte) bool
	// Before reports whether record a comes before record b. It must be a strict
	// order on a task's valid records, so that verifiers detect duplicates.
	Before(a, b []byte) bool
	// Size returns the number of records that Compute would emit for task, or -1
	// if Compute would fail. Verifiers use it to detect missing records.
	Size(task []byte) int
}

// Timed is an optional interface for a [State] that models its own execution time.
// Only the simulator uses it. Without it, the work takes no simulated time.
type Timed interface {
	// Times returns how long Compute takes for task, and how long it takes to verify
	// the result: one call of Size, and Valid and Before on all records.
	Times(task []byte) (compute, verify time.Duration)
}

// Source supplies the tasks that one input submits.
type Source interface {
	// Next returns the next task, or nil if none is ready. It must not block.
	//
	// The cycle counts the job's periods, from 0 at the start of the run. Next may
	// be called several times in one cycle, until it returns nil. Some cycles have
	// no call: those in which earlier tasks still fill the input's channel, and
	// those that the host missed.
	Next(cycle int64) []byte
}

// Sink receives the verified results at one output.
type Sink interface {
	// Accept is called once for each task whose Kind includes Compute, in the order
	// in which the tasks finish. It must not block, and may keep the result.
	Accept(Result)
}

// Result holds the verified output of one task: a unit of work that was submitted to a job.
type Result struct {
	// Number is the task's index in the order of all the job's valid tasks, from 0.
	Number uint64
	// Task is the task as it was submitted.
	Task []byte
	// Records holds what State.Compute emitted, in order.
	Records [][]byte
	// Failed is true if State.Compute fails for this task on correct nodes.
	// There are then no records.
	Failed bool
}
