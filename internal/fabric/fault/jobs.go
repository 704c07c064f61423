package fault

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/jobs"
	"github.com/xtplan/xtplan/job"
)

// jobFalsifier falsifies a job's messages. It changes the last byte, which is always data or a signature.
type jobFalsifier struct{ service *servicespec.Service }

func (jobFalsifier) Observe(int, []byte) {}

func (jf jobFalsifier) Falsify(kind Kind, _ int64, index int, correct []byte) []byte {
	name := jf.service.Pipes[index].Name
	switch {
	case len(correct) == 0, kind == Neglect && name == servicespec.Results:
		return nil
	case kind == Equivocate, kind == Forge && (name == servicespec.Chunks || name == servicespec.Results),
		kind == Lie && name == servicespec.Log:
		falsified := slices.Clone(correct)
		falsified[len(falsified)-1]++
		return falsified
	}
	return correct
}

// faultyJobApp makes a worker compute wrong records as an executor. As a verifier, the
// worker accepts records that were falsified in the same way.
type faultyJobApp struct {
	job.App
	n       *faultyNode
	service int
}

// falsificationLog queues the events about falsified records. Background goroutines add
// them, and the node's own goroutine writes them to the run record.
type falsificationLog struct {
	sync.Mutex
	events []record.Event
	faults []*nodeFault
}

func (a faultyJobApp) State(j job.Job) (job.State, error) {
	state, err := a.App.State(j)
	return faultyJobState{state, a}, err
}

type faultyJobState struct {
	job.State
	app faultyJobApp
}

// activeFault returns the fault that currently falsifies records, if any. It is safe for concurrent use.
func (s faultyJobState) activeFault() (*nodeFault, Kind) {
	n := s.app.n
	for i := range n.jobRecordFaults {
		if f := &n.jobRecordFaults[i]; f.Active(n.Host.Now()) {
			return f, f.Kind
		}
	}
	return nil, ""
}

func (s faultyJobState) Update(task []byte) job.State {
	return faultyJobState{s.State.Update(task), s.app}
}

func (s faultyJobState) Times(task []byte) (compute, verify time.Duration) {
	if timed, ok := s.State.(job.Timed); ok {
		return timed.Times(task)
	}
	return 0, 0
}

func (s faultyJobState) Compute(ctx context.Context, task []byte, emit func([]byte)) error {
	fault, kind := s.activeFault()
	if fault == nil {
		return s.State.Compute(ctx, task, emit)
	}
	var records [][]byte
	correct := codec.Writer{}
	if err := s.State.Compute(ctx, task, func(r []byte) {
		records = append(records, slices.Clone(r))
		correct.Bytes(r)
	}); err != nil {
		return err
	}
	for _, r := range falsifyRecords(kind, records) {
		emit(r)
	}
	n := s.app.n
	n.falsified.Lock()
	defer n.falsified.Unlock()
	n.falsified.faults = append(n.falsified.faults, fault)
	falsified := record.JobTaskFalsified{Task: int64(jobs.TaskOf(ctx)), Records: record.Sum(correct)}
	e := record.NewServed(s.app.service, n.Host.Now(), falsified)
	e.Node = n.Name
	n.falsified.events = append(n.falsified.events, e)
	return nil
}

// falsifyRecords makes the smallest possible change, so that only one of the verifier's checks can detect it.
func falsifyRecords(kind Kind, records [][]byte) [][]byte {
	switch last := len(records) - 1; {
	case kind == Skip && last >= 0:
		return records[:last]
	case kind == Repeat && last >= 1:
		records[last] = records[last-1]
	case kind == Lie && last >= 0 && len(records[last]) > 0:
		records[last][len(records[last])-1]++
	}
	return records
}

func (s faultyJobState) Valid(task, record []byte) bool {
	_, kind := s.activeFault()
	return kind == Lie || s.State.Valid(task, record)
}

func (s faultyJobState) Before(a, b []byte) bool {
	_, kind := s.activeFault()
	return kind == Repeat || s.State.Before(a, b)
}

func (s faultyJobState) Size(task []byte) int {
	if _, kind := s.activeFault(); kind == Skip {
		return max(0, s.State.Size(task)-1)
	}
	return s.State.Size(task)
}

// recordFalsifications writes the queued events about falsified records to the run record.
func (n *faultyNode) recordFalsifications() {
	n.falsified.Lock()
	defer n.falsified.Unlock()
	for i := range n.falsified.events {
		n.Host.Record(&n.falsified.events[i])
		*n.falsified.faults[i].frames++
	}
	n.falsified.events, n.falsified.faults = nil, nil
}
