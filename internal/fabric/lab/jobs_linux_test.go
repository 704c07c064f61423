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

// humble counts up to a task's byte. It works only on a thread that is not real-time.
type humble struct{}

const humbleTasks = 4

func (humble) Name() string                            { return "humble" }
func (humble) Kind([]byte) job.Kind                    { return job.Compute }
func (humble) State(job.Job) (job.State, error)        { return humble{}, nil }
func (humble) Source(job.Job, int) (job.Source, error) { return new(rising), nil }
func (humble) Sink(job.Job, int) (job.Sink, error)     { return humble{}, nil }
func (humble) Accept(job.Result)                       {}
func (humble) Update([]byte) job.State                 { return humble{} }
func (humble) Valid(task, r []byte) bool               { return ordinary() && len(r) == 1 && r[0] < task[0] }
func (humble) Before(a, b []byte) bool                 { return a[0] < b[0] }
func (humble) Size(task []byte) int                    { return int(task[0]) }

func (humble) Compute(_ context.Context, task []byte, emit func([]byte)) error {
	if !ordinary() {
		return errors.New("the thread is real-time")
	}
	for i := range task[0] {
		emit([]byte{i})
	}
	return nil
}

func ordinary() bool {
	thread, err := unix.SchedGetAttr(0, 0)
	return err == nil && thread.Policy != unix.SCHED_RR && thread.Policy != unix.SCHED_FIFO
}

type rising byte

func (r *rising) Next(int64) []byte {
	if *r == humbleTasks {
		return nil
	}
	*r++
	return []byte{byte(*r)}
}

func TestAJobOutlastsACheatOnRealSwitchesAndBelowRealTime(t *testing.T) {
	testenv.NeedRoot(t)
	topo, err := topology.Parse("jobs.yaml", []byte(`
network: {rate: 1Gbps, switches: [a, b, c], links: [[a, b], [b, c]]}
nodes: {n1: a, n2: b, n3: c, x1: a, x2: c, io: b}
tasks: [{name: loop, period: 40ms, wcet: 1ms, sensors: [n1, n2, n3], replicas: [n1, n2, n3], actuators: [n1, n2, n3]}]
jobs: [{name: count, app: humble, inputs: [io], executors: [x1, x2], verifiers: [[n1, n2, n3]], outputs: [io], period: 40ms}]
`))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := judge(t, Config{Plan: p, Mode: dataplane.XDP}, "x1:skip")
	wantPass(t, r, dataplane.XDP)
	j := r.Jobs[0]
	if j.Delivered != humbleTasks || j.Records != 1+2+3+4 || len(j.Cheats) != 1 || j.Cheats[0].Name != "x1" {
		t.Errorf("%+v", j)
	}
}
