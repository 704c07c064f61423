package builtin

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"time"

	"github.com/xtplan/xtplan/job"
)

// Roots is the default app of a job. Its state is a number. A task adds to that number,
// asks for the integer square roots of the numbers that follow it, or both. Finding
// a root takes a search, but checking it takes only one multiplication.
type Roots struct {
	Tasks int // the number of tasks from each input node; 0 means 200
	// Accept, if set, is called for each result at each output node.
	Accept func(output int, r job.Result)
}

// Name implements job.App.
func (Roots) Name() string { return App{}.Name() }

// A task holds its kind, the amount to add, and the number of roots to compute.
// A record holds the index of a root within its task, and the root.
const (
	taskBytes   = 1 + 2 + 2
	recordBytes = 2 + 4
)

// Kind implements job.App.
func (Roots) Kind(task []byte) job.Kind {
	if len(task) != taskBytes || job.Kind(task[0]) > job.Update|job.Compute {
		return 0
	}
	return job.Kind(task[0])
}

// State implements job.App.
func (Roots) State(job.Job) (job.State, error) { return rootsState(0), nil }

// Source implements job.App.
func (r Roots) Source(_ job.Job, index int) (job.Source, error) {
	return &taskSource{left: cmp.Or(r.Tasks, 200), seed: uint32(index + 1)}, nil
}

// Sink implements job.App.
func (r Roots) Sink(_ job.Job, index int) (job.Sink, error) { return resultSink{r.Accept, index}, nil }

// taskSource generates pseudo-random tasks.
type taskSource struct {
	left int
	seed uint32
}

// Next returns a task. Most ask for a few roots; some ask for none, or for enough to fill several chunks.
func (q *taskSource) Next(int64) []byte {
	if q.left == 0 {
		return nil
	}
	q.left, q.seed = q.left-1, q.seed*1664525+1013904223
	count := uint16(q.seed >> 26)
	if q.left%8 == 0 {
		count *= 64
	}
	task := []byte{byte(1 + q.seed>>16%3)}
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(task, uint16(q.seed>>8)), count)
}

type resultSink struct {
	accept func(int, job.Result)
	index  int
}

func (a resultSink) Accept(r job.Result) {
	if a.accept != nil {
		a.accept(a.index, r)
	}
}

// rootsState is the first number whose root a task computes.
type rootsState uint32

func (n rootsState) Update(task []byte) job.State {
	return n + rootsState(binary.BigEndian.Uint16(task[1:]))
}

func (rootsState) Size(task []byte) int { return int(binary.BigEndian.Uint16(task[3:])) }

func (n rootsState) Compute(_ context.Context, task []byte, emit func([]byte)) error {
	var record [recordBytes]byte
	for i := range n.Size(task) {
		var root uint64
		for bit := uint64(1) << 16; bit > 0; bit >>= 1 {
			if candidate := root | bit; candidate*candidate <= uint64(n)+uint64(i) {
				root = candidate
			}
		}
		binary.BigEndian.PutUint16(record[:], uint16(i))
		binary.BigEndian.PutUint32(record[2:], uint32(root))
		emit(record[:])
	}
	return nil
}

func (n rootsState) Valid(task, record []byte) bool {
	if len(record) != recordBytes {
		return false
	}
	i := binary.BigEndian.Uint16(record)
	root := uint64(binary.BigEndian.Uint32(record[2:]))
	square := uint64(n) + uint64(i)
	return int(i) < n.Size(task) && root*root <= square && square-root*root <= 2*root
}

func (rootsState) Before(a, b []byte) bool { return bytes.Compare(a, b) < 0 }

// Times returns the durations that stand for heavy work, as the wcet does for a task.
func (rootsState) Times([]byte) (compute, verify time.Duration) {
	return 40 * time.Millisecond, 2 * time.Millisecond
}
