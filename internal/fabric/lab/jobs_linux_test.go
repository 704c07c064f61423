package lab

import (
	"context"
	"errors"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/topology"
)

// countingApp emits the numbers below a task's one byte. It fails on a real-time thread.
type countingApp struct{}

const countingTasks = 4

func (countingApp) Name() string                            { return "counting" }
func (countingApp) Kind([]byte) job.Kind                    { return job.Compute }
func (countingApp) State(job.Job) (job.State, error)        { return countingApp{}, nil }
func (countingApp) Source(job.Job, int) (job.Source, error) { return new(countingSource), nil }
func (countingApp) Sink(job.Job, int) (job.Sink, error)     { return countingApp{}, nil }
func (countingApp) Accept(job.Result)                       {}
func (countingApp) Update([]byte) job.State                 { return countingApp{} }
func (countingApp) Valid(task, r []byte) bool {
	return isNormalPriority() && len(r) == 1 && r[0] < task[0]
}
func (countingApp) Before(a, b []byte) bool { return a[0] < b[0] }
func (countingApp) Size(task []byte) int    { return int(task[0]) }

func (countingApp) Compute(_ context.Context, task []byte, emit func([]byte)) error {
	if !isNormalPriority() {
		return errors.New("the thread is real-time")
	}
	for i := range task[0] {
		emit([]byte{i})
	}
	return nil
}

func isNormalPriority() bool {
	thread, err := unix.SchedGetAttr(0, 0)
	return err == nil && thread.Policy != unix.SCHED_RR && thread.Policy != unix.SCHED_FIFO
}

// countingSource produces the tasks 1 to countingTasks.
type countingSource byte

func (r *countingSource) Next(int64) []byte {
	if *r == countingTasks {
		return nil
	}
	*r++
	return []byte{byte(*r)}
}

func TestAJobToleratesAFaultyExecutorAndRunsAtNormalPriority(t *testing.T) {
	testenv.NeedRoot(t)
	topo, err := topology.Parse("jobs.yaml", []byte(`
network: {rate: 1Gbps, switches: [a, b, c], links: [[a, b], [b, c]]}
nodes: {n1: a, n2: b, n3: c, x1: a, x2: c, io: b}
tasks: [{name: loop, period: 40ms, wcet: 1ms, sensors: [n1, n2, n3], replicas: [n1, n2, n3], actuators: [n1, n2, n3]}]
jobs: [{name: count, app: counting, inputs: [io], executors: [x1, x2], verifiers: [[n1, n2, n3]], outputs: [io],
  period: 40ms}]
`))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := runAndCheck(t, Config{Plan: p, Mode: dataplane.XDP}, "x1:skip")
	wantPass(t, r, dataplane.XDP)
	j := r.Jobs[0]
	if j.Delivered != countingTasks || j.Records != 1+2+3+4 {
		t.Errorf("delivered %d tasks with %d records, want %d with 10", j.Delivered, j.Records, countingTasks)
	}
	if len(j.Barred) != 1 || j.Barred[0].Name != "x1" {
		t.Errorf("detected %+v, want only x1", j.Barred)
	}
}
