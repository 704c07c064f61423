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

// jobLiar spoils a job's frames. The last byte of each is data, or a signature.
type jobLiar struct{ service *servicespec.Service }

func (jobLiar) Hear(int, []byte) {}

func (l jobLiar) Lie(kind Kind, _ int64, index int, truth []byte) []byte {
	name := l.service.Pipes[index].Name
	switch {
	case len(truth) == 0, kind == Neglect && name == servicespec.Results:
		return nil
	case kind == Equivocate, kind == Forge && (name == servicespec.Chunks || name == servicespec.Results),
		kind == Lie && name == servicespec.Log:
		lie := slices.Clone(truth)
		lie[len(lie)-1]++
		return lie
	}
	return truth
}

// cheatingApp makes a worker cheat as an executor, and as a verifier pass those
// that cheat in the same way.
type cheatingApp struct {
	job.App
	n       *faultyNode
	service int
}

// spoiled holds what cheats tell the checker, until the node's own thread takes it.
type spoiled struct {
	sync.Mutex
	events []record.Event
	faults []*nodeFault
}

func (a cheatingApp) State(j job.Job) (job.State, error) {
	state, err := a.App.State(j)
	return cheatingState{state, a}, err
}

type cheatingState struct {
	job.State
	app cheatingApp
}

// cheat finds the fault that acts on records now. It may be called from any thread.
func (s cheatingState) cheat() (*nodeFault, Kind) {
	n := s.app.n
	for i := range n.cheats {
		if f := &n.cheats[i]; f.Active(n.Host.Now()) {
			return f, f.Kind
		}
	}
	return nil, ""
}

func (s cheatingState) Update(task []byte) job.State {
	return cheatingState{s.State.Update(task), s.app}
}

func (s cheatingState) Times(task []byte) (compute, verify time.Duration) {
	if timed, ok := s.State.(job.Timed); ok {
		return timed.Times(task)
	}
	return 0, 0
}

func (s cheatingState) Compute(ctx context.Context, task []byte, emit func([]byte)) error {
	fault, kind := s.cheat()
	if fault == nil {
		return s.State.Compute(ctx, task, emit)
	}
	var records [][]byte
	truth := codec.Writer{}
	if err := s.State.Compute(ctx, task, func(r []byte) {
		records = append(records, slices.Clone(r))
		truth.Bytes(r)
	}); err != nil {
		return err
	}
	for _, r := range spoil(kind, records) {
		emit(r)
	}
	n := s.app.n
	n.spoiled.Lock()
	defer n.spoiled.Unlock()
	n.spoiled.faults = append(n.spoiled.faults, fault)
	e := record.NewServed(s.app.service, n.Host.Now(),
		record.TaskFalsified{Task: int64(jobs.TaskOf(ctx)), Records: record.Sum(truth)})
	e.Node = n.Name
	n.spoiled.events = append(n.spoiled.events, e)
	return nil
}

// spoil changes as little as it can, so that only one check can tell.
func spoil(kind Kind, records [][]byte) [][]byte {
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

func (s cheatingState) Valid(task, record []byte) bool {
	_, kind := s.cheat()
	return kind == Lie || s.State.Valid(task, record)
}

func (s cheatingState) Before(a, b []byte) bool {
	_, kind := s.cheat()
	return kind == Repeat || s.State.Before(a, b)
}

func (s cheatingState) Size(task []byte) int {
	if _, kind := s.cheat(); kind == Skip {
		return max(0, s.State.Size(task)-1)
	}
	return s.State.Size(task)
}

// confess records what the node's cheats have done since the last time.
func (n *faultyNode) confess() {
	n.spoiled.Lock()
	defer n.spoiled.Unlock()
	for i := range n.spoiled.events {
		n.Host.Record(&n.spoiled.events[i])
		*n.spoiled.faults[i].frames++
	}
	n.spoiled.events, n.spoiled.faults = nil, nil
}
