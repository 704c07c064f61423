package builtin

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"time"

	"github.com/xtplan/xtplan/job"
)

// Roots is the job that runs where a topology names no app. Its state is a number.
// A task adds to it, asks for the whole square roots of the numbers that follow
// it, or both. A root takes a search to find, and one product to check.
type Roots struct {
	Tasks int // of each input; 0 for 200
	// Accept, if set, is told of each result at each output.
	Accept func(output int, r job.Result)
}

// Name implements job.App.
func (Roots) Name() string { return App{}.Name() }

// A task is its kind, what to add, and how many roots it wants. A record is a
// root's place among those, and the root.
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
func (Roots) State(job.Job) (job.State, error) { return origin(0), nil }

// Source implements job.App.
func (r Roots) Source(_ job.Job, index int) (job.Source, error) {
	return &questions{left: cmp.Or(r.Tasks, 200), seed: uint32(index + 1)}, nil
}

// Sink implements job.App.
func (r Roots) Sink(_ job.Job, index int) (job.Sink, error) { return answers{r.Accept, index}, nil }

type questions struct {
	left int
	seed uint32
}

// Next mostly asks for a few roots, and now and then for none or for several chunks' worth.
func (q *questions) Next(int64) []byte {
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

type answers struct {
	accept func(int, job.Result)
	index  int
}

func (a answers) Accept(r job.Result) {
	if a.accept != nil {
		a.accept(a.index, r)
	}
}

type origin uint32

func (n origin) Update(task []byte) job.State { return n + origin(binary.BigEndian.Uint16(task[1:])) }

func (origin) Size(task []byte) int { return int(binary.BigEndian.Uint16(task[3:])) }

func (n origin) Compute(_ context.Context, task []byte, emit func([]byte)) error {
	var record [recordBytes]byte
	for i := range n.Size(task) {
		var root uint64
		for bit := uint64(1) << 16; bit > 0; bit >>= 1 {
			if try := root | bit; try*try <= uint64(n)+uint64(i) {
				root = try
			}
		}
		binary.BigEndian.PutUint16(record[:], uint16(i))
		binary.BigEndian.PutUint32(record[2:], uint32(root))
		emit(record[:])
	}
	return nil
}

func (n origin) Valid(task, record []byte) bool {
	if len(record) != recordBytes {
		return false
	}
	i := binary.BigEndian.Uint16(record)
	root := uint64(binary.BigEndian.Uint32(record[2:]))
	square := uint64(n) + uint64(i)
	return int(i) < n.Size(task) && root*root <= square && square-root*root <= 2*root
}

func (origin) Before(a, b []byte) bool { return bytes.Compare(a, b) < 0 }

// Times stands in for heavy work, as wcet does for a task.
func (origin) Times([]byte) (compute, verify time.Duration) {
	return 40 * time.Millisecond, 2 * time.Millisecond
}
