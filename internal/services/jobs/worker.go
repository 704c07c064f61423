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
	core     *core
	latest   *version
	next     uint64 // the number of the next task in the log
	tasks    map[uint64]*task
	verifier *verifier // nil for an executor
	// Chunks that are requested again wait behind new ones.
	fresh, again spool
	served       map[int]int64 // by verifier: the last cycle in which a chunk was resent for it
	warned       bool
}

// stateVersion is one version of the app's state. A call on the appQueue sets it before any call that reads it.
type version struct{ state job.State }

type task struct {
	id     uint64
	data   []byte
	on     *version
	ctx    context.Context
	cancel func()
	group  int      // the group that verifies the task, or -1
	chunks [][]byte // the chunks that this node computed
}

type taskKey struct{}

// TaskOf returns the number of the task for which ctx was passed to Compute.
func TaskOf(ctx context.Context) uint64 {
	number, _ := ctx.Value(taskKey{}).(uint64)
	return number
}

func newWorker(m *Machine) (*worker, error) {
	state, err := watchdog.Build(func() (job.State, error) { return m.App.State(m.describe()) })
	if err != nil {
		return nil, err
	}
	w := &worker{
		Machine: m,
		core:    newCore(m.Background),
		latest:  &version{state},
		tasks:   map[uint64]*task{},
		served:  map[int]int64{},
	}
	if m.Crew.GroupOf(m.worker) >= 0 {
		w.verifier = newVerifier(w)
	}
	return w, nil
}

func (w *worker) follow(e entry, certificate []byte) {
	t := w.tasks[e.task]
	switch {
	case e.tag == ordered:
		w.order(e)
	case t == nil:
	case e.tag == finished:
		t.cancel()
		delete(w.tasks, t.id)
		w.fresh.drop(t.id)
		w.again.drop(t.id)
	case e.tag == assigned && e.who == w.worker && w.Crew.Offloads:
		t.group = e.index
		w.voice.promise(item{tag: claim, task: t.id, index: e.index, data: certificate}, nil)
		w.execute(t)
	}
	if w.verifier != nil {
		w.verifier.follow(e)
	}
}

func (w *worker) order(e entry) {
	w.next = e.task + 1
	if kind := job.Kind(e.index); kind&job.Update != 0 {
		before, after := w.latest, &version{}
		w.latest = after
		w.core.add(w.now(), chore{spent: w.spending(record.Updating, e.task), work: func(handBack func(func())) {
			// An update that panics does so on every node, so every node skips it.
			if err := protect(func() { after.state = before.state.Update(e.data) }); err != nil || after.state == nil {
				after.state = before.state
				handBack(func() { w.complain("update", e.task, err) })
			}
		}})
	}
	if job.Kind(e.index)&job.Compute != 0 {
		t := &task{id: e.task, data: e.data, on: w.latest, group: -1}
		t.ctx, t.cancel = context.WithCancel(context.WithValue(w.core.ctx, taskKey{}, t.id))
		w.tasks[t.id] = t
	}
}

func (w *worker) spending(on string, task uint64) func(time.Duration) {
	return func(took time.Duration) {
		if took > 0 {
			w.Tell(record.TimeSpent{Work: on, Task: int64(task), Took: took})
		}
	}
}

func (w *worker) complain(call string, task uint64, err error) {
	if !w.warned {
		w.warned = true
		w.Warn(fmt.Sprintf("task %d: %s of app %q failed: %v", task, call, w.App.Name(), err))
	}
}

func (w *worker) hear(from party, it item) {
	if it.tag == want && w.served[from.worker] != w.cycle {
		w.resend(from.worker, blobID{it.task, it.who, it.index})
	}
	if w.verifier != nil {
		w.verifier.hear(from, it)
	}
}

// resendChunk sends a chunk to a verifier that lacks it, if this node computed it or has checked its digest.
func (w *worker) resend(verifier int, id blobID) {
	t := w.tasks[id.task]
	if t == nil || t.group < 0 || w.Crew.GroupOf(verifier) != t.group || verifier == w.worker {
		return
	}
	var data []byte
	if id.executor == w.worker && id.index < len(t.chunks) {
		data = t.chunks[id.index]
	} else if w.verifier != nil {
		data = w.verifier.holding(id)
	}
	if data != nil {
		w.served[verifier] = w.cycle
		w.again.add(id, data)
	}
}

func (w *worker) speak(chunks, results func([]byte) bool) {
	if w.verifier != nil {
		w.verifier.speak(results)
	}
	if w.cycle%4 == 0 { // resent chunks sometimes go first, so that neither queue can starve the other
		w.again.send(chunks)
	}
	w.fresh.send(chunks)
	w.again.send(chunks)
}
