package jobs

import (
	"context"
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
)

// worker keeps the versions of the app's state that open tasks need, and computes the
// tasks that are assigned to this node.
type worker struct {
	*Machine
	appQueue    *appQueue
	latestState *stateVersion
	nextTask    uint64 // the number of the next task in the log
	tasks       map[uint64]*task
	verifier    *verifier // nil for an executor
	// Chunks that are requested again wait behind new ones.
	newChunks, resentChunks blobSender
	lastResendCycle         map[int]int64 // by verifier: the last cycle in which a chunk was resent for it
	warned                  bool
}

// stateVersion is one version of the app's state. A call on the appQueue sets it before any call that reads it.
type stateVersion struct{ state job.State }

type task struct {
	id      uint64
	data    []byte
	version *stateVersion
	ctx     context.Context
	cancel  func()
	group   int      // the group that verifies the task, or -1
	chunks  [][]byte // the chunks that this node computed
}

type taskKey struct{}

// TaskOf returns the number of the task for which ctx was passed to Compute.
func TaskOf(ctx context.Context) uint64 {
	number, _ := ctx.Value(taskKey{}).(uint64)
	return number
}

func newWorker(m *Machine) (*worker, error) {
	state, err := watchdog.Build(func() (job.State, error) { return m.App.State(m.jobInfo()) })
	if err != nil {
		return nil, err
	}
	w := &worker{
		Machine:         m,
		appQueue:        newAppQueue(m.Background),
		latestState:     &stateVersion{state},
		tasks:           map[uint64]*task{},
		lastResendCycle: map[int]int64{},
	}
	if m.Roles.GroupOf(m.workerIndex) >= 0 {
		w.verifier = newVerifier(w)
	}
	return w, nil
}

func (w *worker) applyEntry(e entry, certificate []byte) {
	t := w.tasks[e.task]
	switch {
	case e.tag == tagOrdered:
		w.applyOrdered(e)
	case t == nil:
	case e.tag == tagFinished:
		t.cancel()
		delete(w.tasks, t.id)
		w.newChunks.drop(t.id)
		w.resentChunks.drop(t.id)
	case e.tag == tagAssigned && e.node == w.workerIndex && w.Roles.Offloads:
		t.group = e.index
		w.sender.sendUntilAcked(item{tag: tagClaim, task: t.id, index: e.index, data: certificate}, nil)
		w.execute(t)
	}
	if w.verifier != nil {
		w.verifier.applyEntry(e)
	}
}

func (w *worker) applyOrdered(e entry) {
	w.nextTask = e.task + 1
	if kind := job.Kind(e.index); kind&job.Update != 0 {
		before, after := w.latestState, &stateVersion{}
		w.latestState = after
		work := func(deliver func(func())) {
			// An update that panics does so on every node, so every node skips it.
			err := catchPanic(func() { after.state = before.state.Update(e.data) })
			if err != nil || after.state == nil {
				after.state = before.state
				deliver(func() { w.warnOnce("update", e.task, err) })
			}
		}
		w.appQueue.add(w.now(), appCall{work: work, reportTime: w.timeReporter(record.Updating, e.task)})
	}
	if job.Kind(e.index)&job.Compute != 0 {
		t := &task{id: e.task, data: e.data, version: w.latestState, group: -1}
		t.ctx, t.cancel = context.WithCancel(context.WithValue(w.appQueue.ctx, taskKey{}, t.id))
		w.tasks[t.id] = t
	}
}

func (w *worker) timeReporter(work string, task uint64) func(time.Duration) {
	return func(took time.Duration) {
		if took > 0 {
			w.Record(record.TimeSpent{Work: work, Task: int64(task), Took: took})
		}
	}
}

func (w *worker) warnOnce(call string, task uint64, err error) {
	if !w.warned {
		w.warned = true
		w.Warn(fmt.Sprintf("task %d: %s of app %q failed: %v", task, call, w.App.Name(), err))
	}
}

func (w *worker) handleItem(from nodeRoles, it item) {
	if it.tag == tagChunkRequest && w.lastResendCycle[from.workerIndex] != w.cycle {
		w.resendChunk(from.workerIndex, blobID{it.task, it.node, it.index})
	}
	if w.verifier != nil {
		w.verifier.handleItem(from, it)
	}
}

// resendChunk sends a chunk to a verifier that lacks it, if this node computed it or has checked its digest.
func (w *worker) resendChunk(verifier int, id blobID) {
	t := w.tasks[id.task]
	if t == nil || t.group < 0 || w.Roles.GroupOf(verifier) != t.group || verifier == w.workerIndex {
		return
	}
	var data []byte
	if id.executor == w.workerIndex && id.index < len(t.chunks) {
		data = t.chunks[id.index]
	} else if w.verifier != nil {
		data = w.verifier.chunkData(id)
	}
	if data != nil {
		w.lastResendCycle[verifier] = w.cycle
		w.resentChunks.add(id, data)
	}
}

func (w *worker) sendMessages(chunks, results func([]byte) bool) {
	if w.verifier != nil {
		w.verifier.sendMessages(results)
	}
	if w.cycle%4 == 0 { // resent chunks sometimes go first, so that neither queue can starve the other
		w.resentChunks.send(chunks)
	}
	w.newChunks.send(chunks)
	w.resentChunks.send(chunks)
}
